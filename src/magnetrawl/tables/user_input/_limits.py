"""How large a user's table may be. A larger one is a mistake, and is refused before it fills the memory."""

import stat
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.errors import InputError

MAX_TRIGGER_BYTES = 750_000_000
"""Of a table of triggers. The 600,000 of thirteen years take 320 MB as a CSV with the authors' columns."""
MAX_LIST_BYTES = 50_000_000
"""Of a list of sources or overrides. The longest real one takes under 1 MB."""
MAX_ROWS = 3_000_000
_TEXT_ROWS_AT_ONCE = 256


def _too_large(path: Path, size: str, limit: str) -> InputError:
    return InputError(path, f"{size}, and the limit for such a table is {limit}; is it the right file?")


def check_file_size(path: Path, max_bytes: int) -> None:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    # A pipe has no size to check, and a run reads each table more than once.
    if not stat.S_ISREG(status.st_mode):
        raise InputError(path, "is a folder, a pipe or a device; save the table as a file")
    if status.st_size > max_bytes:
        raise _too_large(path, f"is too large: it has {status.st_size / 1e6:,.0f} MB", f"{max_bytes / 1e6:,.0f} MB")


def check_rows(path: Path, rows: int) -> None:
    if rows > MAX_ROWS:
        raise _too_large(path, f"is too large: it has at least {rows:,} rows", f"{MAX_ROWS:,}")


def check_unpacked(path: Path, size_bytes: int, max_bytes: int) -> None:
    if size_bytes > max_bytes:
        size = f"is too large: it unpacks to at least {size_bytes / 1e6:,.0f} MB"
        raise _too_large(path, size, f"{max_bytes / 1e6:,.0f} MB")


def _unpacked_bytes(array: pa.Array) -> int:
    return (array.dictionary_decode() if pa.types.is_dictionary(array.type) else array).nbytes


def check_parquet_size(path: Path, names: list[str], max_bytes: int) -> None:
    """Refuse a Parquet file that is too large, or whose columns with these names would be once they are unpacked."""
    check_file_size(path, max_bytes)
    with pq.ParquetFile(path) as file:
        check_rows(path, file.metadata.num_rows)
        fields = [field for field in file.schema_arrow if field.name in names]
        if nested := [field.name for field in fields if pa.types.is_nested(field.type)]:
            raise InputError(path, f"its column {nested[0]} should hold one value in each row")
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = (group.column(number) for group in groups for number in range(group.num_columns))
        stated_bytes = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
        check_unpacked(path, stated_bytes, max_bytes)

        # Repeated text is stored once, so only unpacking it tells its size.
        texts, text_bytes = [field.name for field in fields if not pa.types.is_primitive(field.type)], 0
        for batch in file.iter_batches(_TEXT_ROWS_AT_ONCE, columns=texts, use_threads=False):
            text_bytes += sum(map(_unpacked_bytes, batch.columns))
            check_unpacked(path, text_bytes, max_bytes)
