"""Settings of the stages that turn triggers into sources."""

import math
from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import NEVER, Differs, Paper
from magnetrawl.config._types import (
    Integer,
    NonNegative,
    Number,
    OpenProbability,
    Positive,
    Probability,
    Section,
    Source,
)

MIN_SYSTEMATIC_DEG = 1.0
"""About a pixel of the combined maps."""
_Width = Annotated[Number, Field(ge=MIN_SYSTEMATIC_DEG, le=45)]


class Selection(Section):
    """The magnetar-like sample (paper Sec. 3). Solar flares and terrestrial flashes are always left out."""

    max_epeak_kev: Annotated[Positive, Paper("Sec. 3")] = 60
    """The posterior median peak energy must be below this."""
    max_duration_s: Annotated[Positive, Paper("Sec. 3")] = 1
    """The refined duration must be below this."""
    min_pastro: Annotated[Probability, Paper("Sec. 3")] = 0.5
    """p_astro must reach this. A trigger whose p_astro is null is not cut."""
    pastro: Annotated[Literal["activity", "paper"], Differs("paper", "Eq. 4")] = "activity"
    """Which one: `pastro_activity` where a trigger has it, or always the paper's `pastro`."""


class Clustering(Section):
    """The two-stage DBSCAN (paper Sec. 4.4)."""

    transient_s: Annotated[NonNegative, Differs(0, "Sec. 4.4 clusters single triggers")] = 600
    """Triggers from one place within this time of the first are one event, as a gamma-ray burst's pulses are."""
    transient_level: OpenProbability = 0.999
    """They are from one place if they lie in each other's region of this level."""
    time_window_days: Annotated[Positive, Paper("Sec. 4.4")] = 1
    """Neighbourhood of the first stage, which finds episodes."""
    min_bursts: Annotated[Integer, Field(ge=2), Paper("Sec. 4.4")] = 3
    """Bursts in a dense neighbourhood, in both stages."""
    min_pair_probability: Annotated[Number, Field(gt=0, lt=1), Paper("Sec. 4.4")] = 0.75
    """Two bursts are neighbours in the second stage if they share a source with this probability."""
    max_pair_days: Annotated[Positive, Paper("Sec. 4.4")] = 3
    """Bursts farther apart in time are never neighbours."""
    max_pair_separation_deg: Annotated[Number, Field(gt=0, le=180), Paper("Sec. 4.4")] = 60
    """Bursts farther apart on the sky are never neighbours."""
    min_split_evidence: Annotated[Positive, Differs(NEVER, "Sec. 4.4 splits no subcluster")] = 10
    """A subcluster is split where a second source beats the first one's strays by this log likelihood ratio."""
    pair_model: Annotated[Literal["auto", "empirical", "analytic"], Differs("empirical", "Eq. 13")] = "analytic"
    """`empirical` is the paper's Eq. 13, which depends on the run's other sources; `auto` uses it on large samples."""
    pair_smoothing_deg: Positive = 2
    """Gaussian σ that smooths the empirical pair densities in angle."""
    pair_smoothing_days: Positive = 0.5
    """Gaussian σ that smooths them in time."""
    min_empirical_episodes: Annotated[Integer, Field(ge=1)] = 30
    """`auto` needs this many episodes for the empirical model."""
    max_chance_pair_fraction: Probability = 0.15
    """`auto` also needs fewer than this share of shuffled pairs within 15°; more means that one source dominates."""
    same_source_prior: Annotated[Number, Field(gt=0, lt=1)] = 0.3
    """The analytic model's prior probability that two bursts close in time share a source."""
    systematic_error_deg: Positive = 3.72
    """The analytic model adds this Gaussian σ to each position (the core of Connaughton et al. 2015)."""


class KnownSources(Section):
    """CSV files that replace the shipped tables of sources. Their columns are in docs/reference/inputs.md."""

    magnetars: Source | None = None
    """The known magnetars."""
    xray_binaries: Source | None = None
    """The bright X-ray binaries that mimic them, with their outbursts."""
    hard_xray_sources: Source | None = None
    """Other sources that BAT can see. By default BAT's on-board catalog, from the `swiftbat` package."""


class Systematics(Section):
    """GBM's systematic position error, as Gaussian σ along each axis."""

    core_deg: _Width = 3.72
    """The part that differs from burst to burst, for most bursts (Connaughton et al. 2015)."""
    tail_deg: _Width = 13.7
    """The same for the others."""
    core_share: Probability = 0.804
    """The share of bursts in the core."""
    shared_deg: _Width = 2
    """The part that an episode's bursts share, and that does not average down."""
    fit: bool = True
    """Whether the association fits these four to the run's anchors, when there are enough."""
    min_anchors: Annotated[Integer, Field(ge=5)] = 30
    """Enough anchors for the first three."""
    min_anchored_subclusters: Annotated[Integer, Field(ge=2)] = 10
    """Enough anchored subclusters for the shared part."""
    default_error_deg: Positive = 5
    """The statistical σ of an imported trigger that quotes no error."""
    plain_product: Annotated[bool, Differs(True, "Sec. 4.5")] = False
    """Report each subcluster by the paper's product of maps, without systematics. The rules still use them."""

    @property
    def own_components(self) -> list[tuple[float, float]]:
        """The share and σ of each Gaussian in the part that differs from burst to burst."""
        return [(self.core_share, self.core_deg), (1 - self.core_share, self.tail_deg)]

    @property
    def single_burst_components(self) -> list[tuple[float, float]]:
        """The same for the whole error of one burst."""
        return [(share, math.hypot(sigma_deg, self.shared_deg)) for share, sigma_deg in self.own_components]
