"""Drawing figures on several cores, and only those whose data have changed."""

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

_PNG_LEVEL = 3
"""A third faster than the default, and 3% larger."""

log = logging.getLogger(__name__)


class Download(NamedTuple):
    """Numbers of a figure, as a file beside it. They follow from the figure's data, and are written with it."""

    suffix: str
    """Such as `csv` or `waits.csv`."""
    content: pd.DataFrame | Path | Callable[[], pd.DataFrame]
    """A table, a file to take as it is, or a function for a table that is costly to make."""


class Drawing(NamedTuple):
    name: str
    """Its path in the report, without a suffix."""
    draw: Callable[..., Figure]
    data: tuple[Any, ...]
    """All that it depends on. A `Path` counts by its content."""
    formats: tuple[str, ...] = ("png", "pdf")
    downloads: tuple[Download, ...] = ()
    widths: tuple[FigureWidth, ...] = ()
    """It is drawn again for each of these, as `NAME.WIDTH.pdf`."""

    def printed(self, settings: Figures) -> "Drawing":
        """Give the same with the PDFs for a journal that the settings ask for."""
        is_wanted = settings.bursts or not self.name.startswith("bursts/")
        return self._replace(widths=tuple(dict.fromkeys(settings.widths))) if is_wanted else self

    @property
    def files(self) -> list[str]:
        suffixes = *self.formats, *(f"{each}.pdf" for each in self.widths), *(each.suffix for each in self.downloads)
        return [f"{self.name}.{suffix}" for suffix in suffixes]


def _is_current(drawing: Drawing, folder: Path, wanted: str) -> bool:
    if not all((folder / name).exists() for name in drawing.files):
        return False
    try:
        with Image.open(folder / f"{drawing.name}.png") as image:
            return image.info.get("Fingerprint") == wanted
    except UnidentifiedImageError:
        return False


def _write(download: Download, path: Path) -> None:
    with atomic(path) as scratch:
        if isinstance(download.content, Path):
            # Linking avoids storing thousands of sky maps twice.
            link_or_copy(download.content.resolve(), scratch)
        else:
            table = download.content() if callable(download.content) else download.content
            table.to_csv(scratch, index=False)


@cache
def _canvas() -> FigureCanvasAgg:
    """One for all figures, since a canvas remembers the size of each text that it has measured."""
    return FigureCanvasAgg()


def _draw(drawing: Drawing, folder: Path, drawn_from: str) -> None:
    options: dict[str, dict[str, Any]] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "png": {"metadata": {"Fingerprint": drawn_from}, "pil_kwargs": {"compress_level": _PNG_LEVEL}},
    }
    # The PNG vouches for the other files too, so it goes first and comes back last.
    remove(folder / f"{drawing.name}.png")
    for download in drawing.downloads:
        _write(download, folder / f"{drawing.name}.{download.suffix}")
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
            # The layout is found, and finding it takes as long as drawing.
            figure.set_layout_engine(None)


def redraw(drawings: list[Drawing], folder: Path, cores: int, *, everything: bool = False) -> None:
    wanted = {each.name: fingerprint("build_report", each.draw.__name__, each.data) for each in drawings}
    stale = [each for each in drawings if everything or not _is_current(each, folder, wanted[each.name])]
    log.info("drawing %d of %d figures", len(stale), len(drawings))
    # Other systems' libraries do not survive a fork.
    if cores == 1 or sys.platform != "linux":
        for each in stale:
            _draw(each, folder, wanted[each.name])
        return
    # Forking, because a spawned process would run the workflow's script again.
    with ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), end_with_parent, (os.getpid(),)) as pool:
        list(pool.map(_draw, stale, [folder] * len(stale), [wanted[each.name] for each in stale]))
