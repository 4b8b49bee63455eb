"""How records look in a terminal and in a notebook."""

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
    """Prints as a few labelled lines, which a notebook shows as a table."""

    @abstractmethod
    def _lines(self) -> dict[str, str]: ...

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(map(len, lines))
        return "\n".join([type(self).__name__, *(f"  {label:{width}}  {text}" for label, text in lines.items())])

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">'
        rows = "".join(
            f"<tr><th>{label}</th>{cell}{html.escape(text)}</td></tr>" for label, text in self._lines().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"


class NotebookFigure(Figure):
    """Shows in a notebook whether or not pyplot has been imported, and is saved with TrueType fonts."""

    is_printed = False

    def savefig(self, fname: Any, **options: Any) -> None:
        settings = PRINTED_RC if self.is_printed else {}
        # A file of several pages embeds its fonts when it is closed, so the user's kind must hold throughout.
        with matplotlib.rc_context(settings if isinstance(fname, PdfPages) else settings | TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150 if self.is_printed else None)
        return image.getvalue()


@contextmanager
def styled_figure(width: FigureWidth | None, size: Size | None = None) -> Iterator[Figure]:
    """Give a figure in the report's style or a journal's, and leave the user's own style as it is."""
    with figure_style(width):
        figure = NotebookFigure(size.inches if size else None, layout="constrained")
        figure.is_printed = width is not None
        yield figure
        finish(figure)
