"""Choose the width for which figures are drawn: a screen, or one or two columns of a journal ("printed")."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib

from magnetrawl.config import FigureWidth
from magnetrawl.errors import InputError

PRINTED_INCHES: dict[FigureWidth, float] = {"one_column": 3.5, "two_columns": 7.1}
"""The widths of one and two columns in the journals of the AAS."""
MAX_PRINTED_HEIGHT_INCHES = 8.8
"""The greatest height of a journal's figure. It leaves room on the page for a short caption."""

RC: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "grid.color": "#cccccc",
    "grid.linewidth": 0.5,
    "savefig.dpi": 110,
    "timezone": "UTC",
    # Names come from users' tables, and a dollar sign in a name must not start a formula.
    "text.parse_math": False,
}
"""Matplotlib's settings for a screen."""
TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""Matplotlib's settings that embed TrueType fonts. Journals refuse its default, Type 3 fonts."""
PRINTED_RC: dict[Any, Any] = RC | {
    # This makes the size "small", the smallest that any figure uses, 7.1 pt.
    "font.size": 8.5,
    **dict.fromkeys(("axes.titlesize", "axes.labelsize", "figure.titlesize", "figure.labelsize"), 8),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), "small"),
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width", "hatch.linewidth"), 0.6),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2.5),
    "axes.labelpad": 3,
    "axes.titlepad": 4,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1,
    "legend.markerscale": 0.8,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "savefig.dpi": 300,
    "savefig.bbox": "standard",
}
"""Matplotlib's settings for a journal."""

_width: ContextVar[FigureWidth | None] = ContextVar("width", default=None)


@contextmanager
def figure_style(width: FigureWidth | None = None) -> Iterator[None]:
    """Make the figures that are drawn within a `with` block take the style and layout of one width.

    Parameters
    ----------
    width
        `one_column` or `two_columns` for a journal, or None for a screen.

    Yields
    ------
    None
        The previous style returns at the end of the block.
    """
    if width not in (None, *PRINTED_INCHES):
        raise InputError("width", f"is {width!r}, but should be {' or '.join(map(repr, PRINTED_INCHES))}")
    token = _width.set(width)
    try:
        with matplotlib.rc_context(PRINTED_RC | TRUETYPE if width else RC):
            yield
    finally:
        _width.reset(token)


def is_printed() -> bool:
    """Return whether figures are being drawn for a journal.

    Returns
    -------
    bool
        True within `figure_style` of either journal width.
    """
    return _width.get() is not None


def is_narrow() -> bool:
    """Return whether figures are being drawn for one column of a journal, where panels are stacked.

    Returns
    -------
    bool
        True within `figure_style("one_column")`.
    """
    return _width.get() == "one_column"


class Size(NamedTuple):
    """A figure's size in inches: its width and height on a screen, and its height at each width of a journal."""

    screen: tuple[float, float]
    one_column_height: float
    two_columns_height: float

    @property
    def inches(self) -> tuple[float, float]:
        """The width and the height in the present `figure_style`."""
        if (width := _width.get()) is None:
            return self.screen
        height = self.one_column_height if is_narrow() else self.two_columns_height
        return PRINTED_INCHES[width], min(height, MAX_PRINTED_HEIGHT_INCHES)
