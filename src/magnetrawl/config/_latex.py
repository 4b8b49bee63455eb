"""Settings of the catalog's LaTeX table."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from magnetrawl.config._types import Section

_COLUMNS = ("trigtime", "association", "t90", "fluence", "kt_median_ottb")


class Latex(Section):
    """The [LaTeX table](reference/tables-out.md#a-table-for-a-paper) `catalog.tex`."""

    columns: Annotated[tuple[str, ...], Field(min_length=1)] = _COLUMNS
    """Columns of the catalog, in order. Each is written with its errors, if it has any."""
    environment: Literal["longtable", "table*"] = "longtable"
    """`longtable` runs over several pages. `table*` stays on one, and suits a journal with two columns."""

    @field_validator("columns", mode="before")
    @classmethod
    def _one_column_needs_no_list(cls, columns: Any) -> Any:
        return [columns] if isinstance(columns, str) else columns
