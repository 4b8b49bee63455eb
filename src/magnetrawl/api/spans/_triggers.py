"""The classes `Trigger` and `Triggers`: the search's triggers, each with the events (photons) around it.

Those events and their background are the trigger's cut-out. The span is the time that the user asked to search. The
detections are the table of every trigger found there, whether or not it passed the vetoes, which are tests against
instrumental artefacts. A trigger's boxcar is the time interval in which its SNR is highest.
"""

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
"""The largest number of triggers in one figure, and the number of detectors summed in each light curve."""
_CONTEXT_WIDTHS = 12
"""A trigger's light curve extends this many boxcar widths before and after the boxcar."""


class Origin(NamedTuple):
    """The settings, template bank and detections of the search that found a trigger.

    The bank is the set of trial spectra and sky positions with which the search compared the counts.
    """

    config: Config
    bank: Bank
    detections: pd.DataFrame
    """All detections, including vetoed ones and those just outside the span.

    They are kept because the interval in which a burst is fitted must stop short of its neighbours.
    """


@dataclass(frozen=True, repr=False, eq=False)
class Trigger(Record):
    """A significant excess of counts that the search found, with the events around it.

    `search_span` returns a sequence of them, and `Results.trigger` returns one that a run of the workflow found. Pass
    it to `localize` or `fit_burst`. It prints as a short summary, which a notebook shows as a table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> trigger = run.trigger(run.catalog["trigger_id"][0])
    >>> trigger.snr > 10, trigger.veto
    (True, None)
    """

    trigger_id: str
    """The trigger's name, made of its UTC date and the milliseconds since midnight, such as `20200427-66380125`."""
    trigtime: pd.Timestamp
    """The centre of the boxcar (the time interval) with the highest SNR, in UTC."""
    duration: float
    """The width of the boxcar, the time interval with the highest SNR, in s."""
    snr: float
    """The signal-to-noise ratio, as a significance in Gaussian σ."""
    veto: str | None
    """The name of the first veto (a test against instrumental artefacts) that the trigger failed, or None."""
    _row: dict[str, Any]
    """All of the trigger's columns in the table of detections."""
    _cutout: Cutout
    _origin: Origin

    @classmethod
    def _of(cls, row: dict[str, Any], cutout: Cutout, origin: Origin) -> Self:
        """Build a trigger from its row of the detections and its cut-out."""
        veto = None if pd.isna(row["veto"]) else row["veto"]
        return cls(row["trigger_id"], row["trigtime"], row["duration"], row["snr"], veto, row, cutout, origin)

    @property
    def met(self) -> float:
        """`trigtime` as Fermi's mission elapsed time (MET) in s, which is exact even within a leap second."""
        return float(self._row["met"])

    @property
    def busy(self) -> str | None:
        """The kind of high activity that probably caused the trigger, or None if there was none.

        It is `solar_flare`, `saa_ramp` (a background rise near the South Atlantic Anomaly) or `pulsar`. A trigger with
        such a cause is called flagged.
        """
        return None if pd.isna(self._row["busy"]) else self._row["busy"]

    @property
    def busy_reason(self) -> str | None:
        """The evidence for the cause that `busy` names, in words, or None if it names none."""
        return self._row["busy_reason"] if self.busy else None

    def _high_activity_lines(self) -> dict[str, str]:
        """Return the summary's line on a high-activity flag, or no line if the trigger is not flagged."""
        return {"busy": f"{self.busy}. {self.busy_reason}"} if self.busy else {}

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        return {
            "trigger_id": self.trigger_id,
            "trigtime": f"{utc_text(self.met)} UTC",
            "duration": f"{self.duration:g} s",
            "snr": f"{self.snr:.1f}",
            "veto": self.veto or "none",
            **self._high_activity_lines(),
        }

    def _brightest_detectors(self) -> list[str]:
        """Return the three detectors with the most counts above background in the boxcar. The BGO detectors are used
        only if no NaI detector has data.
        """
        cutout, excess = self._cutout, {}
        for name in [name for name in cutout.events if name in NAI] or cutout.events:
            inside = cutout.events[name].between(cutout.met - self.duration / 2, cutout.met + self.duration / 2)
            excess[name] = len(inside.met) - cutout.background_hz[name].sum() * inside.live.total_s
        return sorted(sorted(excess, key=excess.__getitem__)[-_BRIGHTEST_DETECTORS:])

    def _draw(self, axes: Axes) -> None:
        """Draw the summed light curve of the brightest detectors, with the boxcar shaded."""
        # The trigger has no fit interval (`window_start`, `window_stop`), so its boxcar is shaded instead.
        burst = {"duration": self.duration, "window_start": math.nan, "window_stop": math.nan}
        draw_count_rates(axes, self._cutout, self._brightest_detectors(), burst, reach=_CONTEXT_WIDTHS)
        axes.legend(loc="upper center", ncols=3, fontsize="small", borderaxespad=0)

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """Plot the summed light curve of the three brightest detectors, in 8–50 keV and 50–300 keV.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` gives the figure the size and fonts for a journal. By default it is laid
            out for a screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. A notebook shows it, and its `savefig` writes it to a file.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> trigger = run.trigger(run.catalog["trigger_id"][0])
        >>> figure = trigger.plot()
        """
        with styled_figure(width, Size(screen=(8, 3.6), one_column_height=2.5, two_columns_height=3)) as figure:
            self._draw(figure.add_subplot())
            figure.suptitle(f"{self._lines()['trigtime']}, SNR {self.snr:.1f}")
        return figure


def check_trigger(trigger: object) -> None:
    """Raise an `InputError` unless the user passed a single `Trigger`."""
    if not isinstance(trigger, Trigger):
        raise InputError("trigger", f"is a {type(trigger).__name__}: should be one trigger of search_span or of a run")


@dataclass(frozen=True, repr=False, eq=False)
class Triggers(Sequence[Trigger]):
    """The triggers in a span of time that passed the vetoes, as a sequence of `Trigger` in order of time.

    `search_span` returns one. It prints as a table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> from datetime import timedelta
    >>> time = mt.open_results("results/demo").catalog["trigtime"][0]
    >>> margin = timedelta(seconds=0.5)
    >>> triggers = mt.search_span(time - margin, time + margin, archive="results/demo/simulated/gbm")
    >>> round(triggers.livetime_s, 1)
    1.0
    >>> triggers[0].trigger_id == triggers.table["trigger_id"][0]
    True
    """

    table: pd.DataFrame
    """One row for each trigger that passed the vetoes, with those columns of a run's `triggers.parquet` that are known
    before localization.
    """
    vetoed: tuple[Trigger, ...]
    """The triggers that failed a veto, in order of time."""
    livetime_s: float
    """The length of time that was searched, in s."""
    note: str
    """Which data could not be searched, and why. It is empty if nothing was lost."""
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
        """Return the printed line with the live time, the numbers of triggers and any note on unsearched data."""
        heading = f"Triggers in {self.livetime_s:,.1f} s: {len(self)} passed, {len(self.vetoed)} vetoed."
        return f"{heading} Lost: {self.note}." if self.note else heading

    def _shown(self) -> pd.DataFrame:
        """Return the columns that are printed. `busy` is included only if a trigger is flagged."""
        if self.table["busy"].isna().all():
            return self.table[_SHOWN_COLUMNS]
        return self.table[_SHOWN_COLUMNS].assign(busy=self.table["busy"].fillna(""))

    def __repr__(self) -> str:
        if not self:
            return self._heading()
        return f"{self._heading()}\n{self._shown().to_string(max_rows=30, float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        """Return the heading and the table as HTML, for a notebook."""
        return f"<p>{html.escape(self._heading())}</p>{self._shown().to_html(max_rows=30)}"

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """Plot the light curves of the six triggers with the highest SNR, in order of time.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` gives the figure the size and fonts for a journal. By default it is laid
            out for a screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. A notebook shows it, and its `savefig` writes it to a file.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from datetime import timedelta
        >>> time = mt.open_results("results/demo").catalog["trigtime"][0]
        >>> margin = timedelta(seconds=0.5)
        >>> triggers = mt.search_span(time - margin, time + margin, archive="results/demo/simulated/gbm")
        >>> figure = triggers.plot()
        """
        brightest = sorted(self, key=lambda trigger: -trigger.snr)[:_MAX_PANELS]
        size = Size(
            screen=(8, 0.6 + 2.8 * len(brightest)),
            one_column_height=0.4 + 1.9 * len(brightest),
            two_columns_height=0.4 + 2 * len(brightest),
        )
        with styled_figure(width, size) as figure:
            figure.suptitle(f"{len(self)} passed the vetoes in {self.livetime_s:,.1f} s")
            for panel, trigger in enumerate(sorted(brightest, key=lambda trigger: trigger.trigtime), start=1):
                axes = figure.add_subplot(len(brightest), 1, panel)
                trigger._draw(axes)
                axes.set_title(f"SNR {trigger.snr:.1f}; {axes.get_title('left')}", loc="left", size="small")
        return figure
