"""One reader and one writer for every table. Each file carries its format version, units and descriptions."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.errors import InputError
from magnetrawl.files import atomic
from magnetrawl.provenance import STAMP
from magnetrawl.tables._schema import NEWEST_FORMAT_VERSION, Rows, Table


@contextmanager
def table_writer(path: str | Path, table: Table, **options: Any) -> Iterator[Callable[[Rows], None]]:
    """Yield a function that appends rows as one row group, so that a large table need never be in memory."""
    with atomic(path) as scratch, pq.ParquetWriter(scratch, table.schema, compression="zstd", **options) as writer:
        yield lambda rows: writer.write_table(table.to_arrow(rows))
        writer.add_key_value_metadata(STAMP)


def write_table(path: str | Path, table: Table, rows: Rows) -> None:
    """Write atomically. An unknown column is a `ValueError`, and so is a missing one that is not optional."""
    with table_writer(path, table) as append:
        append(rows)


def open_table(path: str | Path) -> pq.ParquetFile:
    """Open a table of results, after checking its format version."""
    try:
        file = pq.ParquetFile(path)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(path, f"not a readable Parquet file ({error})") from error
    version = (file.schema_arrow.metadata or {}).get(b"format_version")
    if version is None:
        raise InputError(path, "not a magnetrawl table: it has no format version")
    if int(version) > NEWEST_FORMAT_VERSION:
        raise InputError(path, f"has format version {int(version)}, which needs a newer magnetrawl")
    return file


def read_table(path: str | Path) -> pd.DataFrame:
    """Read any table of results, after checking its format version.

    Parameters
    ----------
    path
        A Parquet file of a results folder, written by this or any earlier release.

    Returns
    -------
    pandas.DataFrame
        The whole table. The columns' units and descriptions are in the file's metadata, and `Results.astropy_table`
        reads them too.

    Raises
    ------
    InputError
        If the file cannot be read, is not one of magnetrawl's tables, or needs a newer magnetrawl.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> from magnetrawl.tables import read_table
    >>> catalog = read_table("results/demo/catalog.parquet")
    >>> len(catalog) == len(mt.open_results("results/demo").catalog)
    True
    """
    with open_table(path) as file:
        return file.read().to_pandas()


def read_tables(paths: Iterable[str | Path], table: Table) -> pd.DataFrame:
    """The table's columns from any number of files, in the order given."""
    parts = [table.to_arrow([])]
    for path in paths:
        with open_table(path) as file:
            if missing := table.required.difference(file.schema_arrow.names):
                raise InputError(path, f"is no table of {table.name}: it lacks {', '.join(sorted(missing))}")
            parts.append(file.read(table.names))
    return pa.concat_tables(parts, promote_options="default").to_pandas()


def looked_up(table: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    """The table's other columns for each key, and nulls for one that it lacks. `merge` fails on two empty tables."""
    return table.set_index(keys.name).reindex(keys).set_axis(keys.index)


def read_row(path: str | Path) -> dict[str, Any]:
    """The only row of a day's table, with each list of numbers as an array and each null as None."""
    with open_table(path) as file:
        table = file.read()
    row = {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        is_numbers = pa.types.is_list(cells.type) and pa.types.is_primitive(cells.type.value_type) and cells[0].is_valid
        row[name] = cells[0].values.to_numpy(zero_copy_only=False) if is_numbers else cells[0].as_py()
    return row
