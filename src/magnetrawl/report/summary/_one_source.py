"""Summarize the source of a run on one source, for the start of the run's summary and of the report's pages.

Such a run's config names one magnetar as `source`. The run adds a directed search, which looks only toward that
magnetar, and attributes bursts to it by their probability of coming from it. These bursts need not pass the paper's
selection, the cuts for magnetar-like triggers; `in_selection` says whether they do.
"""

from dataclasses import dataclass
from typing import Self

import pandas as pd

# These packages load on first use, which saves two seconds of imports at the end of a run without a named source.
from magnetrawl import rates, sources
from magnetrawl.config import NamedSource
from magnetrawl.report._words import counted, duration_text


@dataclass(frozen=True)
class OneSource:
    """The bursts, the exposure and the neighbours of the source that the config names."""

    name: str
    bursts: pd.DataFrame
    """The catalog's rows that are associated with the source."""
    activity: pd.DataFrame
    """The table `SOURCE_ACTIVITY`, with the SNR that a burst needed at each time to be attributed to the source."""
    exposure_s: float
    neighbours: list[str]
    """The magnetars that GBM cannot distinguish from the source, each as its name and angular distance."""

    @classmethod
    def of(
        cls,
        source: NamedSource,
        confusion_radius_deg: float,
        *,
        bursts: pd.DataFrame,
        magnetars: pd.DataFrame,
        activity: pd.DataFrame,
        exposure: pd.DataFrame | None,
    ) -> Self:
        """Select the source's rows from a run's tables.

        If `exposure` is None, the exposure is taken to be the time that the directed search covered.
        """
        magnetars = magnetars.rename(columns={"magnetar": "name"})
        # Take the source's name as the list spells it, and its position from the list unless the config gives one.
        source = sources.resolve_source(source, magnetars)
        times = activity if exposure is None else exposure[exposure["source"] == source.name]
        own = bursts[bursts["association"] == source.name]
        neighbours = sources.nearby_magnetars(source, magnetars, confusion_radius_deg)
        return cls(source.name, own, activity, times["exposure_s"].sum(), neighbours)

    @property
    def n_false(self) -> float:
        """The expected number of the source's bursts that are noise or come from another source."""
        # A burst's weight is its probability of being real and from this source.
        return float((1 - rates.burst_weights(self.bursts)).sum())

    @property
    def n_outside(self) -> int:
        """The number of the source's bursts that the paper's selection of magnetar-like bursts would have missed."""
        return int(self.bursts["in_selection"].isin([False]).sum())

    @property
    def threshold_text(self) -> str | None:
        """The range, over the run, of the directed SNR that a typical burst needed to be assigned to the source."""
        if self.activity.empty:
            return None
        low, high = self.activity["threshold_snr"].agg(["min", "max"])
        return f"{low:.1f}" if low == high else f"{low:.1f} to {high:.1f}"

    @property
    def findings(self) -> str:
        """The result of the search in words, to be printed after the source's name."""
        if not self.exposure_s and self.bursts.empty:
            return "no exposure. The source was behind the Earth, or there were no usable data."
        exposure = f"in {duration_text(self.exposure_s)} of exposure"
        if self.bursts.empty:
            return f"no burst {exposure}."
        return (
            f"{counted(len(self.bursts), 'burst')} {exposure}. Expected number of false bursts: {self.n_false:,.1f}. "
            f"Bursts outside the paper's selection: {self.n_outside:,}."
        )

    @property
    def assumption(self) -> str | None:
        """A warning that other magnetars lie within GBM's position error of the source, or None if none does."""
        if not self.neighbours:
            return None
        return (
            f"GBM cannot distinguish {self.name} from {', '.join(self.neighbours)}, "
            "so the source of these bursts is your assumption."
        )
