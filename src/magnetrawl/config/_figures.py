"""Settings of the figures for a journal."""

from typing import Any, Literal

from pydantic import field_validator

from magnetrawl.config._types import Section

FigureWidth = Literal["one_column", "two_columns"]
"""The widths at which a journal prints a figure."""


class Figures(Section):
    """The report's figures, drawn again [for a journal](reference/figures.md)."""

    widths: tuple[FigureWidth, ...] = ()
    """Each figure is also written as a PDF of these widths: `one_column` (3.5 inches) or `two_columns` (7.1 inches)."""
    bursts: bool = True
    """Whether that includes each burst's figure, which takes the most time in a large run."""

    @field_validator("widths", mode="before")
    @classmethod
    def _one_width_needs_no_list(cls, widths: Any) -> Any:
        return [widths] if isinstance(widths, str) else widths
