"""The class `Source`: one known magnetar's rows of a run's tables, and the figure of its page in the report.

An episode is a period in which the magnetar was bursting. A run on one source is one whose config names a magnetar as
`source`. It adds faint bursts to the catalog by their probability of coming from that magnetar, even if they fail the
paper's selection of magnetar-like triggers (`in_selection` is then false).
"""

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
"""The table that a panel cannot be drawn without, for the panels that need more than the catalog."""


@dataclass(frozen=True, repr=False, eq=False)
class Source(Record):
    """One known magnetar's bursts, exposure and rates in a run.

    `Results.source` returns one. `bursts` and `plot()` also work for a run without exposure or rates. Asking for a
    table that the run lacks raises an `InputError` that names the workflow's target which makes it. It prints as a
    short summary, which a notebook shows as a table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> source = mt.open_results("results/demo").source("SGR 1935+2154")
    >>> round(source.ra_deg, 1), round(source.dec_deg, 1)
    (293.7, 21.9)
    >>> set(source.bursts["association"])
    {'SGR 1935+2154'}
    """

    name: str
    """The magnetar's name, as it is spelled in the run's list of magnetars."""
    ra_deg: float
    """The magnetar's right ascension (J2000), in degrees."""
    dec_deg: float
    """The magnetar's declination (J2000), in degrees."""
    _results: ResultsFolder

    def _own(self, table: pd.DataFrame, column: str = "source") -> pd.DataFrame:
        """Return the rows of a table that have this magnetar's name in the column."""
        return table[table[column] == self.name].reset_index(drop=True)

    @property
    def caveat(self) -> str | None:
        """The reason to doubt that this source is a magnetar, or None if no such reason is known."""
        return source_caveat(self.name)

    @cached_property
    def bursts(self) -> pd.DataFrame:
        """The magnetar's rows of the catalog.

        Once the run has measured the rates, the columns of `rates/bursts.parquet` are added, with the waiting times and
        energies. The column `episode` then numbers the magnetar's periods of bursting activity, as it does in `rates`.
        """
        bursts = self._own(self._results.table("catalog"), "association")
        if self._results._has("rates/bursts"):
            return with_waits_and_energies(bursts, self._results.table("rates/bursts"))
        return bursts

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """The magnetar's rows of `exposure.parquet`, one for each day."""
        return self._own(self._results.table("exposure"))

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The magnetar's rows of `rates.parquet`: one for each episode (a period of bursting activity), and one for the
        whole run, whose `episode` is −1.
        """
        return self._own(self._results.table("rates"))

    @cached_property
    def _numbers(self) -> dict[str, pd.DataFrame]:
        """The table behind each panel that has data, by the panel's name."""
        exposure = self.exposure if self._results._has("exposure") else EXPOSURE.to_frame([])
        rates = self.rates if self._results._has("rates") else RATES.to_frame([])
        return source_numbers(self.bursts, exposure, rates)

    def numbers(self, panel: str) -> pd.DataFrame:
        """Return the table from which one panel of the magnetar's figure is drawn.

        Parameters
        ----------
        panel
            `"activity"` (bursts and exposure over time), `"fluences"` (the cumulative distribution of fluence),
            `"hardness"` (temperature against fluence), `"waits"` (the distribution of waiting times) or `"rates"` (the
            burst rate in each period of activity). A run whose config names one magnetar as `source` also has
            `"detections"` (each burst's SNR and probability of coming from the source).

        Returns
        -------
        pandas.DataFrame
            A copy of the plotted values.

        Raises
        ------
        InputError
            If the panel is unknown, or the run has no measurements for it.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> source = mt.open_results("results/demo").source("SGR 1935+2154")
        >>> int(source.numbers("activity")["n_bursts"].sum()) == len(source.bursts)
        True
        """
        if panel not in SOURCE_PANELS:
            raise InputError(panel, f"is no panel; there are {', '.join(SOURCE_PANELS)}")
        if panel in _TABLE_OF_PANEL:
            self._results._require(_TABLE_OF_PANEL[panel])
        if panel not in self._numbers:
            raise InputError(self.name, f"has no measurements for the panel {panel}")
        return self._numbers[panel].copy()

    def plot(self, panel: str | None = None, *, width: FigureWidth | None = None) -> Figure:
        """Plot the figure of the magnetar's page in the report, or one of its panels.

        Parameters
        ----------
        panel
            The name of a panel, as for `numbers`. The default is every panel that has data.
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
        >>> source = mt.open_results("results/demo").source("SGR 1935+2154")
        >>> figure = source.plot("fluences", width="one_column")
        """
        numbers = self._numbers if panel is None else {panel: self.numbers(panel)}
        with styled_figure(width) as figure:
            draw_source(figure, self.name, numbers)
        return figure

    def _exposure_text(self) -> str:
        """Write the total exposure in hours, and say so if it is unknown on some days."""
        known_s = self.exposure["exposure_s"].dropna()
        if known_s.empty:
            return "not known"
        text = f"{number(known_s.sum() / 3600)} h"
        if len(known_s) < len(self.exposure):
            text += f", on the {len(known_s):,} of {len(self.exposure):,} days for which it is known"
        return text

    def _bursts_text(self) -> str:
        """Write the number of bursts. For a run on this source, add how many are expected to be false and how many lie
        outside the paper's selection.
        """
        text = f"{len(self.bursts):,}"
        # `assigned_by` is `source` for a burst that the search toward this magnetar attributed to it. A burst's weight
        # is its probability of coming from the magnetar.
        if (self.bursts["assigned_by"] == "source").any():
            n_false, n_outside = (1 - burst_weights(self.bursts)).sum(), self.bursts["in_selection"].isin([False]).sum()
            text += f"; {n_false:,.1f} expected to be false, {n_outside:,} outside the paper's selection"
        return text

    def _rate_text(self) -> str:
        """Write the burst rate over the whole run, or its upper limit, or why neither is known."""
        for row in self.rates[self.rates["episode"] < 0].itertuples():
            if pd.notna(row.rate_limit):
                # `near_triggers` means that the days were chosen for their bursts, so the limit applies only to them.
                days = ", on the chosen days" if getattr(row, "data_choice", None) == "near_triggers" else ""
                return f"under {number(row.rate_limit)} a day above {number(row.min_fluence)} erg/cm², at 90%{days}"
            if pd.notna(row.rate):
                interval = f"{number(row.rate_low)}–{number(row.rate_high)}"
                return f"{number(row.rate)} ({interval}) a day above {number(row.min_fluence)} erg/cm²"
            if pd.notna(row.note):
                return f"not known: {row.note}"
        return "not known"

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        has = self._results._has
        return {
            "name": self.name,
            **({"caveat": self.caveat} if self.caveat else {}),
            "position": f"RA {self.ra_deg:.3f}°, Dec {self.dec_deg:+.3f}°",
            "bursts": self._bursts_text() if has("catalog") else "not made",
            "exposure": self._exposure_text() if has("exposure") else "not made",
            "rate": self._rate_text() if has("rates") else "not made",
        }
