"""Triggers as records that keep their photons."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, overload

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from magnetrawl.api.common import Record, styled_figure
from magnetrawl.config import Config, FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.gbm import NAI
from magnetrawl.plots import Size, draw_count_rates
from magnetrawl.records import Bank, Cutout
from magnetrawl.timing import utc_text

_SHOWN_COLUMNS = ["trigger_id", "trigtime", "duration", "snr", "n_detectors"]
_MAX_PANELS, _BRIGHTEST_DETECTORS = 6, 3
_CONTEXT_WIDTHS = 12


class Origin(NamedTuple):
    """What the triggers of one search share."""

    config: Config
    bank: Bank
    detections: pd.DataFrame
    """With the vetoed ones and those just outside the span, since any of them can end a burst's window."""


@dataclass(frozen=True, repr=False, eq=False)
class Trigger(Record):
    """One excess of counts, with the events around it. `localize` and `fit_burst` take it."""

    trigger_id: str
    trigtime: pd.Timestamp
    """Centre of the boxcar, UTC."""
    duration: float
    """Width of the boxcar, in s."""
    snr: float
    """In Gaussian σ."""
    veto: str | None
    """The first veto that it failed."""
    _row: dict[str, Any]
    _cutout: Cutout
    _origin: Origin

    @classmethod
    def _of(cls, row: dict[str, Any], cutout: Cutout, origin: Origin) -> Self:
        veto = None if pd.isna(row["veto"]) else row["veto"]
        return cls(row["trigger_id"], row["trigtime"], row["duration"], row["snr"], veto, row, cutout, origin)

    @property
    def met(self) -> float:
        """`trigtime` as Fermi's mission elapsed time in s, which is exact in a leap second too."""
        return float(self._row["met"])

    @property
    def busy(self) -> str | None:
        """What else explains it: `solar_flare`, `saa_ramp` or `pulsar`."""
        return None if pd.isna(self._row["busy"]) else self._row["busy"]

    @property
    def busy_reason(self) -> str | None:
        """The evidence for that, in words."""
        return self._row["busy_reason"] if self.busy else None

    def _busy_lines(self) -> dict[str, str]:
        return {"busy": f"{self.busy}. {self.busy_reason}"} if self.busy else {}

    def _lines(self) -> dict[str, str]:
        return {
            "trigger_id": self.trigger_id,
            "trigtime": f"{utc_text(self.met)} UTC",
            "duration": f"{self.duration:g} s",
            "snr": f"{self.snr:.1f}",
            "veto": self.veto or "none",
            **self._busy_lines(),
        }

    def _brightest_detectors(self) -> list[str]:
        cutout, excess = self._cutout, {}
        for name in [name for name in cutout.events if name in NAI] or cutout.events:
            inside = cutout.events[name].between(cutout.met - self.duration / 2, cutout.met + self.duration / 2)
            excess[name] = len(inside.met) - cutout.background_hz[name].sum() * inside.live.total_s
        return sorted(sorted(excess, key=excess.__getitem__)[-_BRIGHTEST_DETECTORS:])

    def _draw(self, axes: Axes, widths: float, window_s: tuple[float, float] = (math.nan, math.nan)) -> None:
        burst = {"duration": self.duration, "window_start": window_s[0], "window_stop": window_s[1]}
        draw_count_rates(axes, self._cutout, self._brightest_detectors(), burst, widths)
        axes.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """The light curves of the brightest detectors, in two bands.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        with styled_figure(width, Size((8, 3.6), 2.5, 3)) as figure:
            self._draw(figure.add_subplot(), _CONTEXT_WIDTHS)
            figure.suptitle(f"{self._lines()['trigtime']}, SNR {self.snr:.1f}")
        return figure


def check_trigger(trigger: object) -> None:
    if not isinstance(trigger, Trigger):
        raise InputError("trigger", f"is a {type(trigger).__name__}: should be one trigger of search_span or of a run")


@dataclass(frozen=True, repr=False, eq=False)
class Triggers(Sequence[Trigger]):
    """The triggers of a span that passed the vetoes, in order of time."""

    table: pd.DataFrame
    """One row for each, with the search's columns of `triggers.parquet`."""
    vetoed: tuple[Trigger, ...]
    livetime_s: float
    """The time that was searched."""
    note: str
    """What was lost, and why."""
    _passed: tuple[Trigger, ...]

    def __len__(self) -> int:
        return len(self._passed)

    @overload
    def __getitem__(self, index: int) -> Trigger: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Trigger]: ...
    def __getitem__(self, index: int | slice) -> Trigger | Sequence[Trigger]:
        return self._passed[index]

    def _heading(self) -> str:
        heading = f"Triggers in {self.livetime_s:,.1f} s: {len(self)} passed, {len(self.vetoed)} vetoed."
        return f"{heading} Lost: {self.note}." if self.note else heading

    def _shown(self) -> pd.DataFrame:
        if self.table["busy"].isna().all():
            return self.table[_SHOWN_COLUMNS]
        return self.table[_SHOWN_COLUMNS].assign(busy=self.table["busy"].fillna(""))

    def __repr__(self) -> str:
        if not self:
            return self._heading()
        return f"{self._heading()}\n{self._shown().to_string(max_rows=30, float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._heading())}</p>{self._shown().to_html(max_rows=30)}"

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """The light curves of the loudest six.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        loudest = sorted(self, key=lambda trigger: -trigger.snr)[:_MAX_PANELS]
        size = Size((8, 0.6 + 2.8 * len(loudest)), 0.4 + 1.9 * len(loudest), 0.4 + 2 * len(loudest))
        with styled_figure(width, size) as figure:
            figure.suptitle(f"{len(self)} passed the vetoes in {self.livetime_s:,.1f} s")
            for place, trigger in enumerate(sorted(loudest, key=lambda trigger: trigger.trigtime), start=1):
                axes = figure.add_subplot(len(loudest), 1, place)
                trigger._draw(axes, _CONTEXT_WIDTHS)
                axes.set_title(f"SNR {trigger.snr:.1f}; {axes.get_title('left')}", loc="left", size="small")
        return figure
