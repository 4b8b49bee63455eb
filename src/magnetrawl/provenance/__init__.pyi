from ._fingerprint import fingerprint as fingerprint
from ._job_record import (
    Job as Job,
    JobRecord as JobRecord,
    content_digest as content_digest,
    digest as digest,
    input_digest as input_digest,
)
from ._notices import notices as notices, record_notices as record_notices
from ._stages import STAGE_VERSIONS as STAGE_VERSIONS
from ._stamp import (
    STAMP as STAMP,
    package_versions as package_versions,
    packages_digest as packages_digest,
    raw_file_rows as raw_file_rows,
    stamp_tables as stamp_tables,
)
from ._version import __version__ as __version__
