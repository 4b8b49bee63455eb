"""Read and write the tables of results. Each Parquet file stores its format version, units and descriptions."""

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
    """Open a Parquet file to be written in parts, so that a large table need never be in memory all at once.

    The file appears at `path` only when the block ends without an error.

    Parameters
    ----------
    path
        The file to write.
    table
        The definition of the table's columns.
    options
        Further arguments of `pyarrow.parquet.ParquetWriter`.

    Yields
    ------
    Callable
        A function that checks some rows against the definition, and appends them as one Parquet row group.
    """
    with atomic(path) as scratch, pq.ParquetWriter(scratch, table.schema, compression="zstd", **options) as writer:
        yield lambda rows: writer.write_table(table.to_arrow(rows))
        writer.add_key_value_metadata(STAMP)


def write_table(path: str | Path, table: Table, rows: Rows) -> None:
    """Write a whole table to a Parquet file, which appears at `path` only once it is complete.

    Parameters
    ----------
    path
        The file to write.
    table
        The definition of the table's columns.
    rows
        The rows, as a DataFrame, an Arrow table or a list of dicts.

    Raises
    ------
    ValueError
        If the rows have a column that the definition lacks, or lack a column that is not optional.
    """
    with table_writer(path, table) as append:
        append(rows)


def open_table(path: str | Path) -> pq.ParquetFile:
    """Open a table of results without reading its rows, and check that this release can read its format.

    Parameters
    ----------
    path
        A Parquet file that magnetrawl wrote.

    Returns
    -------
    pyarrow.parquet.ParquetFile
        The open file, which the caller should close.
    """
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
    """Read several files of the same kind of table, such as one for each day, and concatenate their rows.

    Parameters
    ----------
    paths
        The files, in the order in which their rows are wanted. There may be none.
    table
        The definition of the table. Only its columns are read.

    Returns
    -------
    pandas.DataFrame
        The rows of all files. An optional column that a file lacks is null in that file's rows.
    """
    parts = [table.to_arrow([])]
    for path in paths:
        with open_table(path) as file:
            if missing := table.required.difference(file.schema_arrow.names):
                raise InputError(path, f"is not a table of {table.name}: it lacks {', '.join(sorted(missing))}")
            parts.append(file.read(table.names))
    return pa.concat_tables(parts, promote_options="default").to_pandas()


def looked_up(table: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    """Look up the row of a table that belongs to each key, like a left join.

    `DataFrame.merge` is not used, because it fails when both tables are empty.

    Parameters
    ----------
    table
        A table with a column of unique keys, which has the same name as `keys`.
    keys
        The keys to look up, such as trigger identifiers.

    Returns
    -------
    pandas.DataFrame
        The table's other columns, with the index of `keys`. The row of a key that the table lacks is null.
    """
    return table.set_index(keys.name).reindex(keys).set_axis(keys.index)


def read_row(path: str | Path) -> dict[str, Any]:
    """Read a table that has a single row, such as a day's live time.

    Parameters
    ----------
    path
        A Parquet file that magnetrawl wrote.

    Returns
    -------
    dict
        The value of each column. A list of numbers becomes a NumPy array, and a null becomes None.
    """
    with open_table(path) as file:
        table = file.read()
    row = {}
    for name, cells in zip(table.column_names, table.columns, strict=True):
        is_numbers = pa.types.is_list(cells.type) and pa.types.is_primitive(cells.type.value_type) and cells[0].is_valid
        row[name] = cells[0].values.to_numpy(zero_copy_only=False) if is_numbers else cells[0].as_py()
    return row
