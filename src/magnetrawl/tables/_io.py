"""One reader and one writer for every table. Each file carries its format version, units and descriptions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl._errors import InputError
from magnetrawl._files import atomic
from magnetrawl._provenance import STAMP
from magnetrawl._version import __version__

FORMAT_VERSION = 1

Rows: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]]


def column(name: str, dtype: pa.DataType, unit: str, description: str) -> pa.Field:
    return pa.field(name, dtype, metadata={"unit": unit, "description": description})


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[pa.Field, ...]

    @property
    def names(self) -> list[str]:
        return [field.name for field in self.columns]

    @property
    def schema(self) -> pa.Schema:
        stamp = {"table": self.name, "format_version": str(FORMAT_VERSION), "magnetrawl_version": __version__}
        return pa.schema(self.columns, metadata=stamp | {"description": self.description})

    def to_arrow(self, rows: Rows) -> pa.Table:
        """The table's columns of these rows. A column that they lack is null, and so is NaN."""
        frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows))
        arrays = [
            pa.array(frame[field.name], field.type, from_pandas=True)
            if field.name in frame and frame[field.name].notna().any()
            else pa.nulls(len(frame), field.type)
            for field in self.columns
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)


@contextmanager
def table_writer(path: str | Path, table: Table, **options: Any) -> Iterator[Callable[[Rows], None]]:
    """Yield a function that appends rows as one row group, so that a large table need never be in memory."""
    with atomic(path) as scratch, pq.ParquetWriter(scratch, table.schema, compression="zstd", **options) as writer:
        yield lambda rows: writer.write_table(table.to_arrow(rows))
        writer.add_key_value_metadata(STAMP)


def write_table(path: str | Path, table: Table, rows: Rows) -> None:
    with table_writer(path, table) as append:
        append(rows)


def open_table(path: str | Path) -> pq.ParquetFile:
    try:
        file = pq.ParquetFile(path)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(path, f"not a readable Parquet file ({error})") from error
    version = (file.schema_arrow.metadata or {}).get(b"format_version")
    if version is None:
        raise InputError(path, "not a magnetrawl table: it has no format version")
    if int(version) > FORMAT_VERSION:
        raise InputError(path, f"has format version {int(version)}, which needs a newer magnetrawl")
    return file


def read_table(path: str | Path) -> pd.DataFrame:
    """Read any table of results, after checking its format version."""
    with open_table(path) as file:
        return file.read().to_pandas()


def read_tables(paths: Iterable[str | Path], table: Table) -> pd.DataFrame:
    """The table's columns from any number of files, in the order given."""
    parts = [table.to_arrow([])]
    for path in paths:
        with open_table(path) as file:
            parts.append(file.read(table.names))
    return pa.concat_tables(parts, promote_options="default").to_pandas()


def looked_up(table: pd.DataFrame, keys: pd.Series) -> pd.DataFrame:
    """The table's other columns for each key, and nulls for one that it lacks. `merge` fails on two empty tables."""
    return table.set_index(keys.name).reindex(keys).set_axis(keys.index)
