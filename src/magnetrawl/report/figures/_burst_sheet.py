"""The figure on which one burst after another is drawn. Making axes and their ticks takes a quarter of the time."""

from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from magnetrawl.plots import WIDTH_INCHES, Size, is_narrow, is_printed

# A layout engine would double the time that each of a thousand figures takes.
_PLACES = {
    "context": (0.085, 0.725, 0.45, 0.235),
    "close": (0.085, 0.395, 0.45, 0.235),
    "flux": (0.085, 0.065, 0.45, 0.235),
    "sky": (0.635, 0.615, 0.34, 0.36),
    "spectrum": (0.635, 0.185, 0.34, 0.26),
    "residuals": (0.635, 0.065, 0.34, 0.105),
}


class Sheet:
    """A burst's panels. Drawing on them replaces the burst before."""

    def __init__(self) -> None:
        self.figure = Figure((WIDTH_INCHES, 8.5))
        self._panels: dict[str, Axes] = {}

    def panel(self, name: str) -> Axes:
        """Empty, but for the labels and scales that every burst sets alike."""
        if name not in self._panels:
            axes = self._panels[name] = self.figure.add_axes(_PLACES[name])
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        self._panels[name].set_visible(True)
        return self._panels[name]

    def wipe(self) -> None:
        # The sky's frame and ticks differ too much from one burst to the next.
        if sky := self._panels.pop("sky", None):
            sky.remove()
        for axes in self._panels.values():
            for artist in (*axes.lines, *axes.patches, *axes.collections):
                artist.remove()
            axes.containers.clear()
            axes.relim()
            axes.autoscale()
            axes.set_visible(False)


class PrintedSheet:
    """The same panels for a journal. Those that a burst lacks take no room."""

    def __init__(self, *, has_flux: bool, has_spectrum: bool) -> None:
        curves = ["context", "close", *["flux"] * has_flux]
        size = Size((WIDTH_INCHES, 8.5), 3 + 1.35 * len(curves) + 2 * has_spectrum, 6 if has_spectrum else 4.2)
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
        return self._panels[name]


@cache
def _sheet() -> Sheet:
    return Sheet()


def blank_sheet(*, has_flux: bool, has_spectrum: bool) -> Sheet | PrintedSheet:
    """For a screen it is this process's only one, so its figure must be saved before the next is asked for."""
    if is_printed():
        return PrintedSheet(has_flux=has_flux, has_spectrum=has_spectrum)
    _sheet().wipe()
    return _sheet()
