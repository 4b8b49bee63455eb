from ._atomic import (
    atomic as atomic,
    remove as remove,
    remove_leftovers as remove_leftovers,
    write_lines as write_lines,
)
from ._cache import cache_folder as cache_folder, cached as cached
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
    ever_seen as ever_seen,
    files_used as files_used,
    refuse_if_all_gone as refuse_if_all_gone,
    write_inventory as write_inventory,
)
from ._stream import (
    FITS_RECORD_BYTES as FITS_RECORD_BYTES,
    MAX_STREAMED_BYTES as MAX_STREAMED_BYTES,
    StreamedHdu as StreamedHdu,
    check_fits as check_fits,
    stream_fits as stream_fits,
)
