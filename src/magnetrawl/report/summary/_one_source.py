"""What the closing lines and the pages of a run on one source say first."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

# These load on first use, which spares the end of a blind run two seconds of imports.
from magnetrawl import rates, sources
from magnetrawl.config import NamedSource
from magnetrawl.report._words import counted, duration_text


@dataclass(frozen=True)
class OneSource:
    """The source that a run is about, in a few numbers and sentences."""

    name: str
    bursts: pd.DataFrame
    """Its rows of the catalog."""
    activity: pd.DataFrame
    """The table `SOURCE_ACTIVITY`."""
    exposure_s: float
    neighbours: list[str]
    """The magnetars that GBM cannot tell from it, each with its distance."""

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
        """Take its part of a run's tables. Without `exposure`, the time that was searched toward it serves."""
        magnetars = magnetars.rename(columns={"magnetar": "name"})
        source = sources.resolve_source(source, magnetars)
        times = activity if exposure is None else exposure[exposure["source"] == source.name]
        own = bursts[bursts["association"] == source.name]
        neighbours = sources.nearby_magnetars(source, magnetars, confusion_radius_deg)
        return cls(source.name, own, activity, times["exposure_s"].sum(), neighbours)

    @property
    def n_false(self) -> float:
        """How many of its bursts are expected to be noise or another source's."""
        return float((1 - rates.burst_weights(self.bursts)).sum())

    @property
    def n_outside(self) -> int:
        """How many of its bursts the paper's selection would have missed."""
        return int(self.bursts["in_selection"].isin([False]).sum())

    @property
    def threshold_text(self) -> str | None:
        """The range of the SNR that a typical burst needed for its name."""
        if self.activity.empty:
            return None
        low, high = self.activity["threshold_snr"].agg(["min", "max"])
        return f"{low:.1f}" if low == high else f"{low:.1f} to {high:.1f}"

    @property
    def findings(self) -> str:
        """What follows its name."""
        if not self.exposure_s and self.bursts.empty:
            return "no exposure. The Earth hid it, or there were no usable data."
        exposure = f"in {duration_text(self.exposure_s)} of exposure"
        if self.bursts.empty:
            return f"no burst {exposure}."
        return (
            f"{counted(len(self.bursts), 'burst')} {exposure}. Expected to be false: {self.n_false:,.1f}. "
            f"Outside the paper's selection: {self.n_outside:,}."
        )

    @property
    def assumption(self) -> str | None:
        """A warning, if other magnetars lie within GBM's error."""
        if not self.neighbours:
            return None
        return f"The name is your assumption: GBM cannot tell {self.name} from {', '.join(self.neighbours)}."
