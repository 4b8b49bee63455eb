"""One known magnetar in a run's results."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.api.common import Record, styled_figure
from magnetrawl.api.results_folder._folder import ResultsFolder
from magnetrawl.config import FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.plots import (
    SOURCE_PANELS,
    draw_source,
    number,
    source_numbers,
    with_waits_and_energies,
)
from magnetrawl.rates import burst_weights
from magnetrawl.sources import source_caveat
from magnetrawl.tables import EXPOSURE, RATES

_TABLE_OF_PANEL = {"detections": "rates/bursts", "waits": "rates/bursts", "rates": "rates"}


@dataclass(frozen=True, repr=False, eq=False)
class Source(Record):
    """A known magnetar, with the tables and the figure of its page in the report."""

    name: str
    """As the run's list of magnetars has it."""
    ra_deg: float
    dec_deg: float
    _results: ResultsFolder

    def _own(self, table: pd.DataFrame, column: str = "source") -> pd.DataFrame:
        return table[table[column] == self.name].reset_index(drop=True)

    @property
    def caveat(self) -> str | None:
        """Why it may be no magnetar, if there is a known reason."""
        return source_caveat(self.name)

    @cached_property
    def bursts(self) -> pd.DataFrame:
        """Its rows of the catalog. Once the rates are made they have their episodes, waiting times and energies."""
        bursts = self._own(self._results.table("catalog"), "association")
        if self._results._has("rates/bursts"):
            return with_waits_and_energies(bursts, self._results.table("rates/bursts"))
        return bursts

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """One row per day."""
        return self._own(self._results.table("exposure"))

    @cached_property
    def rates(self) -> pd.DataFrame:
        """One row for the whole run, as episode −1, and one for each episode."""
        return self._own(self._results.table("rates"))

    @cached_property
    def _numbers(self) -> dict[str, pd.DataFrame]:
        exposure = self.exposure if self._results._has("exposure") else EXPOSURE.to_frame([])
        rates = self.rates if self._results._has("rates") else RATES.to_frame([])
        return source_numbers(self.bursts, exposure, rates)

    def numbers(self, panel: str) -> pd.DataFrame:
        """What a panel is drawn from: `activity`, `detections`, `fluences`, `hardness`, `waits` or `rates`."""
        if panel not in SOURCE_PANELS:
            raise InputError(panel, f"is no panel; there are {', '.join(SOURCE_PANELS)}")
        if panel in _TABLE_OF_PANEL:
            self._results._require(_TABLE_OF_PANEL[panel])
        if panel not in self._numbers:
            raise InputError(self.name, f"has no measurements for the panel {panel}")
        return self._numbers[panel].copy()

    def plot(self, panel: str | None = None, *, width: FigureWidth | None = None) -> Figure:
        """All panels for which there are data, or the one that is named as for `numbers`.

        Parameters
        ----------
        panel
            The default is all.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        numbers = self._numbers if panel is None else {panel: self.numbers(panel)}
        with styled_figure(width) as figure:
            draw_source(figure, self.name, numbers)
        return figure

    def _exposure_text(self) -> str:
        known_s = self.exposure["exposure_s"].dropna()
        if known_s.empty:
            return "not known"
        text = f"{number(known_s.sum() / 3600)} h"
        if len(known_s) < len(self.exposure):
            text += f", on the {len(known_s):,} of {len(self.exposure):,} days for which it is known"
        return text

    def _bursts_text(self) -> str:
        text = f"{len(self.bursts):,}"
        if (self.bursts["assigned_by"] == "source").any():
            n_false, n_outside = (1 - burst_weights(self.bursts)).sum(), self.bursts["in_selection"].isin([False]).sum()
            text += f"; {n_false:,.1f} expected to be false, {n_outside:,} outside the paper's selection"
        return text

    def _rate_text(self) -> str:
        for row in self.rates[self.rates["episode"] < 0].itertuples():
            if pd.notna(row.rate_limit):
                days = ", on the chosen days" if getattr(row, "data_choice", None) == "near_triggers" else ""
                return f"under {number(row.rate_limit)} a day above {number(row.min_fluence)} erg/cm², at 90%{days}"
            if pd.notna(row.rate):
                interval = f"{number(row.rate_low)}–{number(row.rate_high)}"
                return f"{number(row.rate)} ({interval}) a day above {number(row.min_fluence)} erg/cm²"
            if pd.notna(row.note):
                return f"not known: {row.note}"
        return "not known"

    def _lines(self) -> dict[str, str]:
        has = self._results._has
        return {
            "name": self.name,
            **({"caveat": self.caveat} if self.caveat else {}),
            "position": f"RA {self.ra_deg:.3f}°, Dec {self.dec_deg:+.3f}°",
            "bursts": self._bursts_text() if has("catalog") else "not made",
            "exposure": self._exposure_text() if has("exposure") else "not made",
            "rate": self._rate_text() if has("rates") else "not made",
        }
