from ._atomic import (
    atomic as atomic,
    link_or_copy as link_or_copy,
    remove as remove,
    remove_leftovers as remove_leftovers,
    write_lines as write_lines,
)
from ._cache import cache_folder as cache_folder, cached as cached, why_unwritable as why_unwritable
from ._checksums import (
    has_checksum as has_checksum,
    matches_checksum as matches_checksum,
    record_checksum as record_checksum,
    remove_with_checksum as remove_with_checksum,
)
from ._fits import (
    LEADING_BYTES as LEADING_BYTES,
    MAX_FILE_BYTES as MAX_FILE_BYTES,
    FitsFile as FitsFile,
    keywords_at_start as keywords_at_start,
    leading_keywords as leading_keywords,
    open_fits as open_fits,
)
from ._inventory import (
    BadFiles as BadFiles,
    files_seen as files_seen,
    files_used as files_used,
    write_inventory as write_inventory,
)
from ._jax_entries import repair_jax_entries as repair_jax_entries
from ._kernel_folders import host_kernel_folder as host_kernel_folder, kernel_folder as kernel_folder
from ._stream import (
    FITS_RECORD_BYTES as FITS_RECORD_BYTES,
    MAX_STREAMED_BYTES as MAX_STREAMED_BYTES,
    StreamedHdu as StreamedHdu,
    check_fits as check_fits,
    stream_fits as stream_fits,
)
from ._tidy import tidy_cache as tidy_cache
