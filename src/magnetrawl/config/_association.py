"""The settings that identify subclusters with known sources, and that search for new ones (paper Sec. 4.5 and 5)."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from magnetrawl.config._origins import Differs, Paper
from magnetrawl.config._types import (
    Increasing,
    Integer,
    NonNegative,
    Number,
    OpenProbability,
    Positive,
    PositiveRange,
    Probability,
    Section,
    Source,
)


class Association(Section):
    """The rules that identify each subcluster with a known source (paper Sec. 4.5).

    A subcluster is a group of bursts that are close in time and on the sky, and an anchor is a burst that Swift
    localized to arcminutes. All credible regions include GBM's systematic position error. See [the naming
    rules](method/sources.md#names).
    """

    overrides: Source | None = None
    """The path of a CSV file of [your own associations](reference/inputs.md#overrides) of bursts with sources. These
    take precedence over every rule.
    """
    override_match_s: Annotated[Number, Field(ge=0, le=5)] = 0.05
    """If one of your own associations (a line of `overrides`) gives a `trigger_id` that no trigger has, as can happen
    after a new search, the line is applied to the nearest trigger within this time.
    """
    max_anchor_error_deg: Positive = 0.2
    """A Swift position that is quoted in the GBM trigger catalog is used as an anchor (a precise position that
    identifies a burst's source) only if its error is no larger than this.
    """
    consistent_level: OpenProbability = 0.95
    """A known source is consistent with a subcluster (a group of bursts from one position), and can be taken as its
    source, if it lies inside the subcluster's credible region of this level. Raising the level enlarges the region.
    """
    excluded_level: OpenProbability = 0.99
    """A known source is ruled out as the origin of a subcluster (a group of bursts from one position) if it lies
    outside the subcluster's credible region of this level. It must be at least `consistent_level`, the level of the
    smaller region within which a known source counts as a match.
    """
    min_anchor_share: Annotated[Number, Field(gt=0.5, le=1)] = 0.66
    """If the anchors (bursts that Swift localized to arcminutes) in a subcluster (a group of bursts from one position)
    point to different sources, the subcluster is attributed to one of them only if that source has at least this
    fraction of the anchors.
    """
    neighbour_days: NonNegative = 30
    """A subcluster (a group of bursts from one position) can be attributed to the known source of another subcluster
    that occurs at most this many days before or after it, provided that its position is consistent with that source.
    """
    outburst_margin_days: NonNegative = 10
    """An X-ray binary is treated as active for this many days before and after each outburst that is listed for it in
    the table of known X-ray binaries.
    """
    min_odds: Annotated[Number, Field(gt=1)] = 10
    """If several known sources that are active at the time fit the position of a subcluster (a group of bursts), the
    best one must be this many times more probable than the others. Otherwise the subcluster is marked `ambiguous`.
    """
    name_by_position: Annotated[bool, Differs(False, "Sec. 4.5 needs an anchor or a neighbour")] = True
    """If true, a subcluster (a group of bursts from one position) can be attributed to a source from its position
    alone. Its credible region must then contain exactly one known source, and that source must have an anchor (a burst
    that Swift localized to arcminutes) at some time in the run.
    """
    min_sun_bayes_factor: Positive = 10
    """A burst that belongs to no subcluster (group of bursts from one position) is attributed to the Sun if its Bayes
    factor for the Sun's position, `sun_bayes_factor_sys`, reaches this value and no magnetar fits its position too.
    """
    min_sgr3_pastro: Annotated[Probability, Paper("Sec. 4.5")] = 0.9
    """A trigger of the magnetar-like class SGR3 that has no known source, and belongs to no subcluster (group of
    bursts), is still counted as a magnetar burst in `sources/burst_counts.parquet` if p_astro, its probability of
    astrophysical origin, is above this value.
    """

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        """Check that a source cannot be both consistent with a subcluster and ruled out."""
        if self.excluded_level < self.consistent_level:
            raise ValueError("excluded_level should be at least consistent_level")
        return self


class Outbursts(Section):
    """The test that tells an X-ray binary's outburst from a magnetar's burst storm.

    The test uses only the times of the triggers in a subcluster, which is a group of triggers that are close in time
    and on the sky. See [outbursts and storms](method/high-activity.md#outbursts-and-storms).
    """

    min_triggers: Annotated[Integer, Field(ge=3)] = 15
    """A subcluster (a group of triggers from one position) with at least this many triggers is listed as a period of
    high activity in `busy_periods.parquet`, and is tested for being an X-ray binary's outburst.
    """
    binary_hours: Annotated[Integer, Field(ge=1)] = 80
    """A subcluster (a group of triggers from one position) is flagged as a likely X-ray binary if its triggers fall in
    at least this many different hours. A magnetar's bursts are more strongly clustered in time.
    """
    binary_triggers: Annotated[Integer, Field(ge=1)] = 1000
    """A subcluster (a group of triggers from one position) with at least this many triggers is flagged as a likely
    X-ray binary even if they fall in only half as many different hours as `binary_hours` requires.
    """
    period_s: PositiveRange = (1, 300)
    """The range of pulsar periods that is searched. A subcluster (a group of triggers from one position) is flagged as
    a likely X-ray binary if the waiting times between its triggers are multiples of one such period.
    """
    period_sigma: Positive = 5.5
    """The significance, in σ, that a periodicity of the times in a subcluster (a group of triggers from one position)
    must reach for the subcluster to be flagged as a likely X-ray binary. It is not corrected for the number of periods
    tried.
    """


class Candidates(Section):
    """The search for new sources (paper Sec. 5).

    A candidate can be a subcluster (a group of bursts from one position) without a known source, a peak in a stacked
    sky map of many bursts, or a position in a Swift/BAT image. Triggers from one position within minutes count as one
    transient. False-alarm probabilities are measured in shuffled samples, which are copies of the run's bursts with
    randomized sky positions. See [candidates](method/sources.md#candidates).
    """

    min_psource: Probability = 0.1
    """A peak in a BAT image can become a candidate for a new source only if p_src, the probability that the peak is
    real, reaches this value. The paper's three candidates have a p_src of 0.2 to 0.3.
    """
    exclusion_level: OpenProbability = 0.8
    """A subcluster (a group of bursts from one position) can become a candidate for a new source only if its credible
    region of this level contains no known magnetar, no listed X-ray binary and not the Sun. The region at the default
    level includes GBM's systematic error, and is about as large as the paper's 90% region, which does not.
    """
    scrambles: Annotated[Integer, Field(ge=10, le=10_000)] = 2000
    """The largest number of shuffled samples, in which the bursts' sky positions are randomized, that is used to
    measure the false-alarm probabilities of candidates for new sources. The shuffling stops early if no candidate is
    significant. Raising the number takes longer, and allows lower probabilities to be measured.
    """
    pulsed_transients: Positive = 3
    """The shuffled samples (bursts with randomized positions, which measure false-alarm probabilities) must allow for
    gamma-ray bursts with several pulses, which can imitate a repeating source. As a prior, this many such bursts are
    added to those seen in the run.
    """
    next_pulse_probability: OpenProbability = 0.7
    """The probability that a pulse of a gamma-ray burst with several pulses is followed by yet another one. The
    false-alarm probabilities of candidates allow for such bursts, which can imitate a repeating source. A higher
    probability is used if the run's own transients imply one.
    """
    max_single_event_false_alarm: Probability = 0.5
    """A subcluster (a group of triggers from one position) whose triggers all occur within minutes, as one transient
    (the key's "event"), may be the pulses of a gamma-ray burst. It is listed as a candidate only if its false-alarm
    probability is at most this value.
    """
    sure_coherence: Positive = 40
    """A subcluster (a group of bursts) is highly significant if the log Bayes factor for a common position of its
    bursts (its "coherence") reaches this value. It is then left out of the shuffled samples that measure false-alarm
    probabilities, so that one real source cannot hide another.
    """
    min_swap_bursts: Annotated[Integer, Field(ge=0)] = 100
    """The false-alarm probability of a subcluster (a group of bursts from one position) is measured by randomizing the
    bursts' positions. If a run has at least this many transients that belong to no subcluster and to no known source,
    the transients exchange positions. With fewer, their Galactic longitudes are drawn at random instead.
    """
    stack_pastro: Annotated[tuple[Probability, ...], Field(min_length=1), Increasing, Paper("Sec. 5.3")] = (0.5, 0.9, 1)
    """One stacked sky map is made for each value in this list. Each is the mean of the sky maps of the magnetar-like
    transients that belong to no subcluster (group of bursts), that no known or active source explains, and whose
    p_astro (probability of astrophysical origin) reaches that value.
    """
    sure_pastro: Probability = 0.999
    """Any threshold in `stack_pastro`, which chooses the bursts of the stacked (averaged) sky maps, is lowered to this
    value if it is higher. A fitted p_astro (probability of astrophysical origin) never quite reaches 1.
    """
    stack_kernel_deg: Annotated[Number, Field(ge=3, le=30)] = 6
    """The width (Gaussian σ) of the kernel with which the bursts around each position of a stacked sky map (the mean
    map of many bursts) are counted, for comparison with samples whose positions are randomized.
    """
    stack_shift_deg: Annotated[Number, Field(gt=0, le=180)] = 45
    """To measure how often chance gives a peak in a stacked sky map (the mean map of many bursts), each transient is
    moved at random by up to this angle in Galactic longitude.
    """
    stack_clearance_deg: Positive = 10
    """A peak in a stacked sky map (the mean map of many bursts) can become a candidate for a new source only if it lies
    more than this angle from every known magnetar and listed X-ray binary.
    """
    stack_max_false_alarm: Probability = 0.1
    """A peak in a stacked sky map (the mean map of many bursts) is listed as a candidate for a new source only if its
    false-alarm probability is at most this value.
    """
    min_false_alarm: Probability = 0.001
    """The lowest false-alarm probability that is reported for any candidate for a new source. The minimum is needed
    because randomizing the bursts' positions measures only chance coincidences, and not instrumental errors.
    """
    min_one_pointing_false_alarm: Probability = 0.01
    """The lowest false-alarm probability that is reported for a candidate new source that BAT has seen in only one
    pointing of Swift. A gamma-ray burst or an undetected error in Swift's attitude (orientation) could give such a
    position.
    """
    min_doubtful_false_alarm: Probability = 0.5
    """The lowest false-alarm probability that is reported for a candidate new source whose BAT position is in doubt,
    because Swift's attitude (orientation) is suspect or because a known source lies within `bat_clearance_deg`.
    """
    bat_clearance_deg: Annotated[Number, Field(ge=0, le=10)] = 1.2
    """The BAT position of a candidate new source is in doubt if it lies within this angle, plus its own error, of a
    known source. A small error of Swift's attitude could have displaced that source in the image.
    """
    independent_attitude_s: Positive = 86400
    """Two BAT images are assumed to have independent errors in Swift's attitude (orientation) if they were taken more
    than this time apart. A candidate new source seen in both is then exempt from the minimum false-alarm probability
    `min_one_pointing_false_alarm`.
    """
