"""Limits on the size of a user's table. A larger file is probably the wrong file, and is refused before it fills
memory.
"""

import stat
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.errors import InputError

MAX_TRIGGER_BYTES = 750_000_000
"""The limit for a table of triggers. As a CSV with the paper's columns, thirteen years' 600,000 triggers take 320 MB.
"""
MAX_LIST_BYTES = 50_000_000
"""The limit for a list of sources or overrides. The longest real list takes less than 1 MB."""
MAX_ROWS = 3_000_000
_TEXT_ROWS_AT_ONCE = 256
"""The number of rows that are read at a time to measure the text columns of a Parquet file."""


def _too_large(path: Path, size: str, limit: str) -> InputError:
    """Return an error which states a table's size and the limit that it exceeds."""
    return InputError(path, f"{size}, and the limit for such a table is {limit}; is it the right file?")


def check_file_size(path: Path, max_bytes: int) -> None:
    """Raise an error unless the path is a regular file of at most `max_bytes`."""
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
    """Raise an error if a table has more than `MAX_ROWS` rows."""
    if rows > MAX_ROWS:
        raise _too_large(path, f"is too large: it has at least {rows:,} rows", f"{MAX_ROWS:,}")


def check_unpacked(path: Path, size_bytes: int, max_bytes: int) -> None:
    """Raise an error if a file's uncompressed size exceeds `max_bytes`."""
    if size_bytes > max_bytes:
        size = f"is too large: it unpacks to at least {size_bytes / 1e6:,.0f} MB"
        raise _too_large(path, size, f"{max_bytes / 1e6:,.0f} MB")


def _unpacked_bytes(array: pa.Array) -> int:
    """Return the memory that a column takes when each row stores its own value, without dictionary encoding."""
    return (array.dictionary_decode() if pa.types.is_dictionary(array.type) else array).nbytes


def check_parquet_size(path: Path, names: list[str], max_bytes: int) -> None:
    """Refuse a Parquet file that is too large, either on disk or once the wanted columns are uncompressed.

    Parameters
    ----------
    path
        The Parquet file.
    names
        The columns that will be read. A column of lists among them is refused too.
    max_bytes
        The limit on both sizes.
    """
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

        # Parquet stores a repeated string only once, so the size of a text column is known only after reading it.
        texts, text_bytes = [field.name for field in fields if not pa.types.is_primitive(field.type)], 0
        for batch in file.iter_batches(_TEXT_ROWS_AT_ONCE, columns=texts, use_threads=False):
            text_bytes += sum(map(_unpacked_bytes, batch.columns))
            check_unpacked(path, text_bytes, max_bytes)
