"""Settings of the stages that name sources and look for new ones."""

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
    """The rules that name subclusters (paper Sec. 4.5). Regions include the systematic error."""

    overrides: Source | None = None
    """A CSV of your own associations, which has the last word. Its columns are in docs/reference/inputs.md."""
    override_match_s: Annotated[Number, Field(ge=0, le=5)] = 0.05
    """If no trigger has an override's `trigger_id`, as after a new search, it means the nearest within this time."""
    max_anchor_error_deg: Positive = 0.2
    """A Swift position in the GBM catalog with a larger error is no anchor."""
    consistent_level: OpenProbability = 0.95
    """A subcluster can be named after a source inside this credible region."""
    excluded_level: OpenProbability = 0.99
    """A source outside this one is ruled out."""
    min_anchor_share: Annotated[Number, Field(gt=0.5, le=1)] = 0.66
    """Where anchors disagree, a source needs this share of them."""
    neighbour_days: NonNegative = 30
    """A name passes to a subcluster at most this long before or after a named one."""
    outburst_margin_days: NonNegative = 10
    """An X-ray binary counts as active this long before and after a listed outburst."""
    min_odds: Annotated[Number, Field(gt=1)] = 10
    """Of two active sources, one must fit the position this many times better."""
    name_by_position: Annotated[bool, Differs(False, "Sec. 4.5 needs an anchor or a neighbour")] = True
    """Whether a subcluster may take the name of the only source in its region, if that has an anchor at any time."""
    min_sun_bayes_factor: Positive = 10
    """An unclustered burst is the Sun's if `sun_bayes_factor_sys` reaches this, and no magnetar fits it too."""
    min_sgr3_pastro: Annotated[Probability, Paper("Sec. 4.5")] = 0.9
    """Unclustered SGR3 triggers above this p_astro are counted as magnetar bursts."""

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        if self.excluded_level < self.consistent_level:
            raise ValueError("excluded_level should be at least consistent_level")
        return self


class Outbursts(Section):
    """Telling an X-ray binary's outburst from a magnetar's storm, by the times of a subcluster's triggers."""

    min_triggers: Annotated[Integer, Field(ge=3)] = 15
    """A subcluster with so many triggers is a busy period."""
    binary_hours: Annotated[Integer, Field(ge=1)] = 80
    """It is likely a binary's if it has triggers in so many different hours. A magnetar's come in bunches."""
    binary_triggers: Annotated[Integer, Field(ge=1)] = 1000
    """With so many triggers, half those hours will do."""
    period_s: PositiveRange = (1, 300)
    """It is also a binary's if the waits between its triggers are multiples of a period in this range."""
    period_sigma: Positive = 5.5
    """The significance that this needs, before the trials."""


class Candidates(Section):
    """The three ways to a new source (paper Sec. 5)."""

    min_psource: Probability = 0.1
    """A BAT position needs this p_src. The paper's three candidates have 0.2 to 0.3."""
    exclusion_level: OpenProbability = 0.8
    """A subcluster has no known source in this region, which is about the paper's 90% one without systematics."""
    scrambles: Annotated[Integer, Field(ge=10, le=10_000)] = 2000
    """At most so many; they stop early if no candidate stands out. They set the least false-alarm probability."""
    pulsed_transients: Positive = 3
    """A run is taken to hold so many more gamma-ray bursts of several pulses than it shows."""
    next_pulse_probability: OpenProbability = 0.7
    """The chance that such a burst has one more pulse, unless the run's own have more."""
    max_single_event_false_alarm: Probability = 0.5
    """The pulses of one event make a candidate only if gamma-ray bursts give so many with at most this chance."""
    sure_coherence: Positive = 40
    """A subcluster with this log Bayes factor of a common position is a source, and stays out of the scrambles."""
    min_swap_bursts: Annotated[Integer, Field(ge=0)] = 100
    """With fewer unclustered bursts, the subclusters' scrambles draw Galactic longitudes at random."""
    stack_pastro: Annotated[tuple[Probability, ...], Field(min_length=1), Increasing, Paper("Sec. 5.3")] = (0.5, 0.9, 1)
    """The levels of p_astro of the mean maps."""
    sure_pastro: Probability = 0.999
    """A fitted p_astro never quite reaches one, so this stands for any level above it."""
    stack_kernel_deg: Annotated[Number, Field(ge=3, le=30)] = 6
    """Gaussian σ within which a map's bursts are counted against the scrambles."""
    stack_shift_deg: Annotated[Number, Field(gt=0, le=180)] = 45
    """A scramble moves each burst by up to this in Galactic longitude."""
    stack_clearance_deg: Positive = 10
    """A peak of a map is a candidate if it is this far from every magnetar and listed binary."""
    stack_max_false_alarm: Probability = 0.1
    """And if its false-alarm probability is at most this."""
    min_false_alarm: Probability = 0.001
    """No candidate's false-alarm probability is lower, since no scramble holds the faults of the instruments."""
    min_one_pointing_false_alarm: Probability = 0.01
    """The same for a BAT position from one pointing, which a gamma-ray burst or an unseen attitude error may give."""
    min_doubtful_false_alarm: Probability = 0.5
    """The same for a BAT position whose attitude is in doubt, or which a small error would put on a known source."""
    bat_clearance_deg: Annotated[Number, Field(ge=0, le=10)] = 1.2
    """A BAT position is in doubt within this distance, plus its error, of a known source."""
    independent_attitude_s: Positive = 86400
    """BAT images farther apart in time than this do not share an error of the attitude."""
