"""Draw the report's figures on several cores, skipping those whose data have not changed.

Each PNG file stores a fingerprint (a hash) of the data from which it was drawn, which shows whether it is up to date.
"""

import logging
import multiprocessing
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image, UnidentifiedImageError

from magnetrawl.config import Figures, FigureWidth
from magnetrawl.files import atomic, link_or_copy, remove
from magnetrawl.jobs import end_with_parent
from magnetrawl.plots import figure_style, finish
from magnetrawl.provenance import fingerprint

_PNG_COMPRESSION = 3
"""This compression level is a third faster than the default, and gives files that are 3% larger."""

log = logging.getLogger(__name__)


class Download(NamedTuple):
    """A file of the data that a figure plots. It is written next to the figure whenever the figure is drawn."""

    suffix: str
    """The end of the file's name, such as `csv` or `waits.csv`."""
    content: pd.DataFrame | Path | Callable[[], pd.DataFrame]
    """A table, a file to be linked or copied, or a function that returns a table that is costly to compute."""


class Drawing(NamedTuple):
    """The instructions for drawing one figure: the function, its arguments and the files to write."""

    name: str
    """The figure's path within the report, without a suffix."""
    draw: Callable[..., Figure]
    data: tuple[Any, ...]
    """The arguments of `draw`, which must be all that the figure depends on. A `Path` is hashed by its content."""
    formats: tuple[str, ...] = ("png", "pdf")
    downloads: tuple[Download, ...] = ()
    widths: tuple[FigureWidth, ...] = ()
    """The journal widths at which the figure is also drawn, each as `NAME.WIDTH.pdf`."""

    def printed(self, settings: Figures) -> "Drawing":
        """Return a copy that also produces the PDFs at the journal widths that the settings ask for."""
        # The figures of single bursts get such PDFs only if the setting `bursts` is true.
        is_wanted = settings.bursts or not self.name.startswith("bursts/")
        return self._replace(widths=tuple(dict.fromkeys(settings.widths))) if is_wanted else self

    @property
    def files(self) -> list[str]:
        """The paths of all the figure's files within the report."""
        suffixes = *self.formats, *(f"{width}.pdf" for width in self.widths), *(file.suffix for file in self.downloads)
        return [f"{self.name}.{suffix}" for suffix in suffixes]


def _is_current(drawing: Drawing, folder: Path, wanted: str) -> bool:
    """Return whether all of a figure's files exist, and its PNG has the fingerprint `wanted`."""
    if not all((folder / name).exists() for name in drawing.files):
        return False
    try:
        with Image.open(folder / f"{drawing.name}.png") as image:
            return image.info.get("Fingerprint") == wanted
    except UnidentifiedImageError:
        return False


def _write(download: Download, path: Path) -> None:
    """Write one data file of a figure atomically."""
    with atomic(path) as scratch:
        if isinstance(download.content, Path):
            # Linking avoids storing thousands of sky maps twice.
            link_or_copy(download.content.resolve(), scratch)
        else:
            table = download.content() if callable(download.content) else download.content
            table.to_csv(scratch, index=False)


@cache
def _canvas() -> FigureCanvasAgg:
    """Return the canvas that all figures share. Sharing is faster, since a canvas caches the size of each text."""
    return FigureCanvasAgg()


def _draw(drawing: Drawing, folder: Path, drawn_from: str) -> None:
    """Draw one figure in all its formats and write its data files. `drawn_from` is the fingerprint of its data."""
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "png": {"metadata": {"Fingerprint": drawn_from}, "pil_kwargs": {"compress_level": _PNG_COMPRESSION}},
    }
    # The PNG's fingerprint marks all the figure's files as up to date, so the PNG is deleted first and written last.
    remove(folder / f"{drawing.name}.png")
    for download in drawing.downloads:
        _write(download, folder / f"{drawing.name}.{download.suffix}")
    # `finish` typesets the symbols in the labels. `atomic` gives a scratch file that is renamed once it is complete.
    for width in drawing.widths:
        with figure_style(width), atomic(folder / f"{drawing.name}.{width}.pdf") as scratch:
            finish(figure := drawing.draw(*drawing.data))
            figure.savefig(scratch, **options["pdf"])
    with figure_style():
        figure = _canvas().figure = drawing.draw(*drawing.data)
        figure.set_canvas(_canvas())
        finish(figure)
        for suffix in (each for each in options if each in drawing.formats):
            with atomic(folder / f"{drawing.name}.{suffix}") as scratch:
                figure.savefig(scratch, **options[suffix])
            # Keep this layout for the next format, since computing it takes as long as drawing.
            figure.set_layout_engine(None)


def redraw(drawings: list[Drawing], folder: Path, cores: int, *, everything: bool = False) -> None:
    """Draw the figures that are missing from `folder` or out of date, or all of them if `everything` is true."""
    wanted = {drawing.name: fingerprint("build_report", drawing.draw.__name__, drawing.data) for drawing in drawings}
    stale = [drawing for drawing in drawings if everything or not _is_current(drawing, folder, wanted[drawing.name])]
    log.info("drawing %d of %d figures", len(stale), len(drawings))
    # Outside Linux, the system libraries are not safe to use in a forked process.
    if cores == 1 or sys.platform != "linux":
        for drawing in stale:
            _draw(drawing, folder, wanted[drawing.name])
        return
    # The workers are forked, because a spawned process would run the workflow's script again.
    # `end_with_parent` has the system kill each worker if this process dies.
    with ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), end_with_parent, (os.getpid(),)) as pool:
        list(pool.map(_draw, stale, [folder] * len(stale), [wanted[drawing.name] for drawing in stale]))
