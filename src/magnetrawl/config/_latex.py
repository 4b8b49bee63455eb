"""The settings of the LaTeX table of the burst catalog."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from magnetrawl.config._types import Section

_COLUMNS = ("trigtime", "association", "t90", "fluence", "kt_median_ottb")


class Latex(Section):
    """The LaTeX table of the burst catalog, `catalog.tex`.

    See [a table for a paper](reference/tables-out.md#a-table-for-a-paper).
    """

    columns: Annotated[tuple[str, ...], Field(min_length=1)] = _COLUMNS
    """The columns of the catalog that the LaTeX table shows, in order. Each is written with its errors, if it has any.
    """
    environment: Literal["longtable", "table*"] = "longtable"
    """The LaTeX environment of the table. `longtable` can run over several pages. `table*` stays on one page, and suits
    a journal with two columns.
    """

    @field_validator("columns", mode="before")
    @classmethod
    def _one_column_needs_no_list(cls, columns: Any) -> Any:
        """Accept a single column name in place of a list."""
        return [columns] if isinstance(columns, str) else columns
