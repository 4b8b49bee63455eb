"""The figure on which one burst after another is drawn. Making axes and their ticks takes a quarter of the time."""

from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from magnetrawl.plots import WIDTH_INCHES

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


@cache
def _sheet() -> Sheet:
    return Sheet()


def blank_sheet() -> Sheet:
    """This process's only one, so its figure must be saved before the next is asked for."""
    _sheet().wipe()
    return _sheet()
