"""Lay out the panels of a burst's figure, for a screen or for a journal.

The screen's figure is reused for one burst after another, because creating axes and their ticks takes a quarter of the
time of drawing a burst.

The panels `context` and `close` are the light curve with a wide and a narrow margin around the burst. `is_printed()` is
true when a figure is drawn for a journal and not a screen, and `is_narrow()` when it is one column wide.
"""

from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from magnetrawl.plots import WIDTH_INCHES, Size, is_narrow, is_printed

# Each panel's left, bottom, width and height as fractions of the figure. They are fixed because an automatic layout
# would double the time to draw each of what may be thousands of figures.
_PANEL_BOXES = {
    "context": (0.085, 0.725, 0.45, 0.235),
    "close": (0.085, 0.395, 0.45, 0.235),
    "flux": (0.085, 0.065, 0.45, 0.235),
    "sky": (0.635, 0.615, 0.34, 0.36),
    "spectrum": (0.635, 0.185, 0.34, 0.26),
    "residuals": (0.635, 0.065, 0.34, 0.105),
}


class ScreenLayout:
    """The reusable figure of a burst for the screen, with its panels at fixed positions."""

    def __init__(self) -> None:
        self.figure = Figure((WIDTH_INCHES, 8.5))
        self._panels: dict[str, Axes] = {}

    def panel(self, name: str) -> Axes:
        """Return the named panel and make it visible. It keeps the labels and scales common to all bursts."""
        if name not in self._panels:
            axes = self._panels[name] = self.figure.add_axes(_PANEL_BOXES[name])
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        self._panels[name].set_visible(True)
        return self._panels[name]

    def clear(self) -> None:
        """Remove the previous burst's data and hide all panels."""
        # The sky panel is not reused, because its frame and ticks differ from one burst to the next.
        if sky := self._panels.pop("sky", None):
            sky.remove()
        for axes in self._panels.values():
            for artist in (*axes.lines, *axes.patches, *axes.collections):
                artist.remove()
            axes.containers.clear()
            axes.relim()
            axes.autoscale()
            axes.set_visible(False)


class JournalLayout:
    """The figure of a burst at a journal's width. No space is reserved for panels for which the burst has no data."""

    def __init__(self, *, has_flux: bool, has_spectrum: bool) -> None:
        curves = ["context", "close", *["flux"] * has_flux]
        size = Size(
            screen=(WIDTH_INCHES, 8.5),
            one_column_height=3 + 1.35 * len(curves) + 2 * has_spectrum,
            two_columns_height=6 if has_spectrum else 4.2,
        )
        self.figure = Figure(size.inches, layout="constrained")
        if is_narrow():
            heights = [1.35 * len(curves), 2.6 + 1.9 * has_spectrum]
            grid = self.figure.add_gridspec(2, height_ratios=heights)
        else:
            grid = self.figure.add_gridspec(1, 2, width_ratios=[1.15, 1])
        first, second = self.figure.add_subfigure(grid[0]), self.figure.add_subfigure(grid[1])
        self._panels: dict[str, Axes] = dict(zip(curves, first.subplots(len(curves)), strict=True))
        if has_spectrum:
            grid = second.add_gridspec(2, height_ratios=[2.6, 1.9])
            second, below = second.add_subfigure(grid[0]), second.add_subfigure(grid[1])
            self._panels["spectrum"], self._panels["residuals"] = below.subplots(2, height_ratios=[2, 1])
        self._panels["sky"] = second.add_subplot()

    def panel(self, name: str) -> Axes:
        """Return the named panel."""
        return self._panels[name]


@cache
def _screen_layout() -> ScreenLayout:
    """Return this process's one reusable figure."""
    return ScreenLayout()


def blank_layout(*, has_flux: bool, has_spectrum: bool) -> ScreenLayout | JournalLayout:
    """Return an empty figure for a burst in the current style.

    For the screen, every call returns the same figure, so the caller must save it before calling again.
    """
    if is_printed():
        return JournalLayout(has_flux=has_flux, has_spectrum=has_spectrum)
    _screen_layout().clear()
    return _screen_layout()
