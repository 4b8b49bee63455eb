"""The settings of the versions of the report's figures that are drawn for a journal."""

from typing import Any, Literal

from pydantic import field_validator

from magnetrawl.config._types import Section

FigureWidth = Literal["one_column", "two_columns"]
"""The widths at which a journal prints a figure."""


class Figures(Section):
    """PDF versions of the report's figures, sized for a journal.

    See [figures for a journal](reference/figures.md).
    """

    widths: tuple[FigureWidth, ...] = ()
    """The widths at which each figure is also written as a PDF: `one_column` (3.5 inches), `two_columns` (7.1 inches)
    or both. With an empty list, no such PDFs are written.
    """
    bursts: bool = True
    """If true, the PDFs for a journal include the figure of every single burst. These take the most time in a large
    run.
    """

    @field_validator("widths", mode="before")
    @classmethod
    def _one_width_needs_no_list(cls, widths: Any) -> Any:
        """Accept a single width in place of a list."""
        return [widths] if isinstance(widths, str) else widths
