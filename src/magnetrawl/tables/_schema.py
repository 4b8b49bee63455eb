"""Define a table of results as a list of named, typed and described columns, and check rows against that definition."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from magnetrawl.provenance import __version__
from magnetrawl.tables._astropy import astropy_metadata
from magnetrawl.tables._description_templates import quotes_settings, with_values

FORMAT_VERSION = 1
"""The format version of every table that does not set its own, and of the files that are exported from such tables."""
NEWEST_FORMAT_VERSION = 2
"""The highest format version that this release can read."""
_TEMPLATE = b"template"
"""The metadata key under which a column keeps its description with the placeholders for settings still in it."""

Rows: TypeAlias = pd.DataFrame | pa.Table | Sequence[Mapping[str, Any]]


def column(name: str, dtype: pa.DataType, unit: str, description: str) -> pa.Field:
    """Define a column with its unit and description.

    The description may name a setting in braces, such as `{spectra.fluence_band_kev}`. The setting's default value is
    filled in, and `Table.with_settings` replaces that by the value of a run.
    """
    template = {_TEMPLATE: description} if quotes_settings(description) else {}
    return pa.field(name, dtype, metadata={b"unit": unit, b"description": with_values(description)} | template)


def _with_run_settings(field: pa.Field, settings: Mapping[str, Any]) -> pa.Field:
    """Return a column whose description states the values of these settings in place of the defaults."""
    if _TEMPLATE not in field.metadata:
        return field
    description = with_values(field.metadata[_TEMPLATE].decode(), settings)
    return field.with_metadata(field.metadata | {b"description": description})


def _without_template(field: pa.Field) -> pa.Field:
    """Return a column as it is written to a file, without the description's template in its metadata."""
    return field.with_metadata({key: text for key, text in field.metadata.items() if key != _TEMPLATE})


def names_of(columns: Iterable[pa.Field]) -> frozenset[str]:
    """Return the names of some columns, as a set."""
    return frozenset(field.name for field in columns)


class Derived(NamedTuple):
    """A column that is computed from other columns of the same row when the table is written."""

    field: pa.Field
    values: Callable[[pa.Table], np.ndarray]
    """The function that computes the column from the table's rows."""


@dataclass(frozen=True)
class Table:
    """The definition of one kind of Parquet file: its name, its description and its columns."""

    name: str
    description: str
    columns: tuple[pa.Field, ...]
    optional: frozenset[str] = frozenset()
    """The names of the columns that a row may leave out, which are then null."""
    format_version: int = FORMAT_VERSION
    derived: tuple[Derived, ...] = ()
    """The columns that `to_arrow` computes. Any values that the rows have for them are replaced."""

    @property
    def names(self) -> list[str]:
        """The names of the columns, in order."""
        return [field.name for field in self.columns]

    @cached_property
    def required(self) -> frozenset[str]:
        """The names of the columns that every row must have."""
        return names_of(self.columns) - self.optional

    @cached_property
    def schema(self) -> pa.Schema:
        """The Arrow schema, with the table's name, description and versions and astropy's entries as metadata."""
        stamp = {"table": self.name, "format_version": str(self.format_version), "magnetrawl_version": __version__}
        stamp["description"] = self.description
        return pa.schema(map(_without_template, self.columns), metadata=stamp | astropy_metadata(self.columns, stamp))

    def with_derived(self, *derived: Derived) -> Self:
        """Return the same table with computed columns appended. They are optional, since earlier releases lack them."""
        fields = tuple(each.field for each in derived)
        optional = self.optional | names_of(fields)
        return replace(self, columns=self.columns + fields, optional=optional, derived=self.derived + derived)

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Return the same table with descriptions that state a run's settings, such as its energy band.

        Parameters
        ----------
        settings
            Sections of the config, as JSON types. A `KeyError` is raised if they lack a setting that a description
            states.

        Returns
        -------
        Table
            The definition to pass to `write_table` or `table_writer`.
        """
        return replace(self, columns=tuple(_with_run_settings(field, settings) for field in self.columns))

    def _check(self, given: frozenset[str]) -> None:
        """Raise a `ValueError` if the given column names include an unknown column or lack a required one."""
        if unknown := given - self.required - self.optional:
            raise ValueError(f"the table {self.name} has no column {', '.join(sorted(unknown))}")
        if missing := self.required - given:
            raise ValueError(f"rows for the table {self.name} lack {', '.join(sorted(missing))}")

    def to_arrow(self, rows: Rows) -> pa.Table:
        """Convert rows to an Arrow table with this table's columns and types. NaN becomes null."""
        if isinstance(rows, pa.Table):
            return rows.cast(self.schema)
        if isinstance(rows, pd.DataFrame):
            frame = rows
            if len(frame) or len(frame.columns):
                self._check(frozenset(frame.columns))
        else:
            frame = pd.DataFrame(list(rows))
            for given in {frozenset(row) for row in rows}:
                self._check(given)
        arrays = [
            pa.array(frame[field.name], field.type, from_pandas=True)
            if field.name in frame and frame[field.name].notna().any()
            else pa.nulls(len(frame), field.type)
            for field in self.columns
        ]
        given_rows = pa.Table.from_arrays(arrays, schema=self.schema)
        for field, values in self.derived:
            arrays[self.names.index(field.name)] = pa.array(values(given_rows), field.type, from_pandas=True)
        return pa.Table.from_arrays(arrays, schema=self.schema)

    def to_frame(self, rows: Rows) -> pd.DataFrame:
        """Convert rows to the DataFrame that writing them to a file and reading them back would give."""
        return self.to_arrow(rows).to_pandas()

    def completed(self, rows: Rows) -> pd.DataFrame:
        """Convert rows as `to_frame` does, but let any column be missing, as in an imported table, and make it null."""
        return replace(self, optional=names_of(self.columns)).to_frame(rows)

    def taken_from(self, wider: pd.DataFrame) -> pd.DataFrame:
        """Return only those columns of a DataFrame that belong to this table."""
        return wider[[name for name in self.names if name in wider]]
