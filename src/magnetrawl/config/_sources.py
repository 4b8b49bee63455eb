"""The settings that select magnetar-like triggers and group them into sources (paper Sec. 3 and 4.4)."""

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
"""The smallest systematic position error that can be set, which is about one pixel of the subclusters' sky maps."""
_Width = Annotated[Number, Field(ge=MIN_SYSTEMATIC_DEG, le=45)]


class Selection(Section):
    """The cuts that select the magnetar-like triggers (paper Sec. 3).

    Triggers classified as solar flares or terrestrial gamma-ray flashes are always left out. See [the magnetar-like
    sample](method/sources.md#the-magnetar-like-sample).
    """

    max_epeak_kev: Annotated[Positive, Paper("Sec. 3")] = 60
    """A trigger is selected as magnetar-like only if the posterior median of its peak energy is below this value.
    Triggers of the class (GRB/SGR)4, which lie near the Earth's limb and whose spectra the atmosphere may have
    hardened, are exempt.
    """
    max_duration_s: Annotated[Positive, Paper("Sec. 3")] = 1
    """A trigger is selected as magnetar-like only if its duration as refined by the localization (the column
    `pe_duration`) is below this value.
    """
    min_pastro: Annotated[Probability, Paper("Sec. 3")] = 0.5
    """A trigger is selected as magnetar-like only if p_astro, its probability of astrophysical origin, reaches this
    value. A trigger whose p_astro is null passes the cut.
    """
    pastro: Annotated[Literal["activity", "paper"], Differs("paper", "Eq. 4")] = "activity"
    """Which p_astro (probability of astrophysical origin) the cut `min_pastro` uses. `activity` uses the column
    `pastro_activity`, which allows for burst storms, wherever a trigger has it. `paper` always uses the column
    `pastro`, which depends only on the trigger's SNR and class, as in the paper's Eq. 4.
    """


class Clustering(Section):
    """The grouping of magnetar-like triggers with the clustering algorithm DBSCAN (paper Sec. 4.4).

    The first stage groups the bursts by time into episodes. The second divides each episode into subclusters, each of
    which should have one source. It does so with the pair probability, the probability that two bursts come from the
    same source. See [selection and clustering](method/sources.md#selection-and-clustering).
    """

    transient_s: Annotated[NonNegative, Differs(0, "Sec. 4.4 clusters single triggers")] = 600
    """Triggers with consistent positions that occur within this time of the first one are merged into one transient,
    because they may be the pulses of one gamma-ray burst. With 0, every trigger counts separately.
    """
    transient_level: OpenProbability = 0.999
    """Two triggers have consistent positions, and can be merged into one transient, if their separation lies within the
    credible region of this level.
    """
    time_window_days: Annotated[Positive, Paper("Sec. 4.4")] = 1
    """In the first stage of the clustering, which finds episodes (groups of bursts close in time), two bursts are
    neighbours if they occur within this many days of each other.
    """
    min_bursts: Annotated[Integer, Field(ge=2), Paper("Sec. 4.4")] = 3
    """The number of bursts that a neighbourhood must contain for the clustering algorithm DBSCAN to start a cluster
    there. It applies to the grouping by time into episodes, and to the grouping by position into subclusters. Raising
    it removes the smallest episodes and subclusters.
    """
    min_pair_probability: Annotated[Number, Field(gt=0, lt=1), Paper("Sec. 4.4")] = 0.75
    """In the second stage of the clustering, which finds subclusters (groups of bursts from one source), two bursts are
    neighbours if the probability that they share a source reaches this value.
    """
    max_pair_days: Annotated[Positive, Paper("Sec. 4.4")] = 3
    """Two bursts that are more than this many days apart are never neighbours in the second stage of the clustering,
    which finds subclusters (groups of bursts from one source).
    """
    max_pair_separation_deg: Annotated[Number, Field(gt=0, le=180), Paper("Sec. 4.4")] = 60
    """Two bursts that are more than this angle apart on the sky are never neighbours in the second stage of the
    clustering, which finds subclusters (groups of bursts from one source).
    """
    min_split_evidence: Annotated[Positive, Differs(NEVER, "Sec. 4.4 splits no subcluster")] = 10
    """A subcluster (a group of bursts assumed to have one source) is split in two if a second source explains some of
    its bursts better than mislocalized bursts of the first source do, by at least this log likelihood ratio.
    """
    pair_model: Annotated[Literal["auto", "empirical", "analytic"], Differs("empirical", "Eq. 13")] = "analytic"
    """How the pair probability, that two bursts share a source, is computed. `analytic` uses the two bursts' position
    errors. `empirical` measures it from the run's own bursts (the paper's Eq. 13), so it depends on the run's other
    sources. `auto` is `empirical` if the run meets `min_empirical_episodes` and `max_chance_pair_fraction`, and
    `analytic` otherwise.
    """
    pair_smoothing_deg: Positive = 2
    """The width (Gaussian σ), in angular separation, with which the distribution of pairs of bursts is smoothed when
    the probability that two bursts share a source is measured from the run (the `empirical` pair model).
    """
    pair_smoothing_days: Positive = 0.5
    """The width (Gaussian σ), in time difference, with which the distribution of pairs of bursts is smoothed when the
    probability that two bursts share a source is measured from the run (the `empirical` pair model).
    """
    min_empirical_episodes: Annotated[Integer, Field(ge=1)] = 30
    """With `pair_model: auto`, the probability that two bursts share a source is measured from the run's own bursts
    only if the run has at least this many episodes (groups of bursts close in time).
    """
    max_chance_pair_fraction: Probability = 0.15
    """With `pair_model: auto`, the probability that two bursts share a source is measured from the run's own bursts
    only if less than this fraction of randomly paired bursts lie within 15° of each other. A larger fraction means that
    one source dominates the run.
    """
    same_source_prior: Annotated[Number, Field(gt=0, lt=1)] = 0.3
    """The prior probability that two bursts close in time come from the same source. The `analytic` pair model combines
    it with their positions and errors.
    """
    systematic_error_deg: Positive = 3.72
    """The systematic error (Gaussian σ) that is added to each burst's position when the `analytic` pair model tests two
    bursts for a common source, when triggers are merged as pulses of one transient, and when a subcluster (a group of
    bursts) is tested for a second source. The default is the core of GBM's error distribution in Connaughton et al.
    (2015).
    """


class KnownSources(Section):
    """Your own tables of known sources, which replace the ones that come with magnetrawl.

    See [known sources](reference/inputs.md#known-sources) for their columns.
    """

    magnetars: Source | None = None
    """The path of a CSV file of the known magnetars."""
    xray_binaries: Source | None = None
    """The path of a CSV file of the bright X-ray binaries that can imitate magnetars, with the dates of their
    outbursts.
    """
    hard_xray_sources: Source | None = None
    """The path of a CSV file of the other hard X-ray sources that Swift/BAT can see. Without this key, BAT's on-board
    catalog from the package `swiftbat` is used.
    """


class Systematics(Section):
    """GBM's systematic position error.

    One part of the error differs from burst to burst, and is a mixture of a narrow Gaussian (the core) and a wide one
    (the tail). Another part is shared by the bursts of a subcluster, which is a group of bursts from one source. Each
    width is the Gaussian σ along one axis. See [regions](method/sources.md#regions).
    """

    core_deg: _Width = 3.72
    """The σ of the narrow Gaussian (the core) in the systematic error that differs from burst to burst. The default is
    from Connaughton et al. (2015).
    """
    tail_deg: _Width = 13.7
    """The σ of the wide Gaussian (the tail) in the systematic error that differs from burst to burst. The default is
    from Connaughton et al. (2015).
    """
    core_share: Probability = 0.804
    """The fraction of bursts whose systematic position error has the narrow width `core_deg`. The other bursts have the
    wide one, `tail_deg`.
    """
    shared_deg: _Width = 2
    """The σ of the systematic position error that the bursts of a subcluster (a group of bursts from one source) share.
    This part does not average down when their positions are combined.
    """
    fit: bool = True
    """If true, the association of bursts with sources fits GBM's systematic position error (`core_deg`, `tail_deg`,
    `core_share` and `shared_deg`) to the run's anchors, provided that there are enough. An anchor is a burst that Swift
    localized to arcminutes.
    """
    min_anchors: Annotated[Integer, Field(ge=5)] = 30
    """The number of precisely localized bursts (anchors) that a run needs before GBM's systematic position error
    (`core_deg`, `tail_deg` and `core_share`) is fitted to them.
    """
    min_anchored_subclusters: Annotated[Integer, Field(ge=2)] = 10
    """The number of subclusters (groups of bursts from one source) with a precisely localized burst (an anchor) that a
    run needs before the position error that a subcluster's bursts share (`shared_deg`) is fitted to them.
    """
    default_error_deg: Positive = 5
    """The statistical position error (Gaussian σ) that is assumed for a trigger from a user's table that gives none."""
    plain_product: Annotated[bool, Differs(True, "Sec. 4.5")] = False
    """If true, the reported position, area and sky map of each subcluster (a group of bursts from one source) come from
    the plain product of its bursts' sky maps, without systematic errors, as in the paper. The rules that attribute
    subclusters to known sources still include the systematic errors.
    """

    @property
    def own_components(self) -> list[tuple[float, float]]:
        """The weight and the σ in degrees of each Gaussian in the systematic error that differs from burst to burst."""
        return [(self.core_share, self.core_deg), (1 - self.core_share, self.tail_deg)]

    @property
    def single_burst_components(self) -> list[tuple[float, float]]:
        """The weight and the σ in degrees of each Gaussian in one burst's whole systematic error.

        The part that a subcluster's bursts share is added in quadrature to the part that differs between them.
        """
        return [(weight, math.hypot(sigma_deg, self.shared_deg)) for weight, sigma_deg in self.own_components]
