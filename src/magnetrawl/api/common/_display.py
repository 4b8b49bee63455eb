"""How the interface's results and figures are shown in a terminal and in a notebook."""

import html
import io
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from magnetrawl.config import FigureWidth
from magnetrawl.plots import PRINTED_RC, TRUETYPE, Size, figure_style, finish


class Record(ABC):
    """The base of results that print as a few labelled lines, which a notebook shows as a table."""

    @abstractmethod
    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(map(len, lines))
        return "\n".join([type(self).__name__, *(f"  {label:{width}}  {text}" for label, text in lines.items())])

    def _repr_html_(self) -> str:
        """Return the summary as an HTML table, for a notebook."""
        cell = '<td style="text-align: left">'
        rows = "".join(
            f"<tr><th>{label}</th>{cell}{html.escape(text)}</td></tr>" for label, text in self._lines().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported, and that is saved with TrueType fonts."""

    is_printed = False
    """Whether the figure is laid out for a journal."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure as matplotlib does, but with the font settings that the figure needs."""
        settings = PRINTED_RC if self.is_printed else {}
        # A multi-page PDF embeds its fonts only when it is closed, so it must keep the user's own font type.
        with matplotlib.rc_context(settings if isinstance(fname, PdfPages) else settings | TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """Return the figure as a PNG image, for a notebook."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150 if self.is_printed else None)
        return image.getvalue()


@contextmanager
def styled_figure(width: FigureWidth | None, size: Size | None = None) -> Iterator[Figure]:
    """Yield a new figure in the report's style, or in a journal's if `width` is given.

    The user's own matplotlib style is restored afterwards.
    """
    with figure_style(width):
        figure = NotebookFigure(size.inches if size else None, layout="constrained")
        figure.is_printed = width is not None
        yield figure
        # Typeset the symbols in the labels and, for a journal, wrap the texts that are too long.
        finish(figure)
