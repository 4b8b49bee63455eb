"""Settings of the stages that turn triggers into sources."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._types import Integer, Number, Positive, Probability, Section


class Selection(Section):
    """The magnetar-like sample (paper Sec. 3). Solar flares and terrestrial flashes are always left out."""

    max_epeak_kev: Positive = 60
    """The posterior median peak energy must be below this."""
    max_duration_s: Positive = 1
    """The refined duration must be below this."""
    min_pastro: Probability = 0.5
    """p_astro must reach this. A trigger whose p_astro is null is not cut."""


class Clustering(Section):
    """The two-stage DBSCAN (paper Sec. 4.4)."""

    time_window_days: Positive = 1
    """Neighbourhood of the first stage, which finds episodes."""
    min_bursts: Annotated[Integer, Field(ge=2)] = 3
    """Bursts in a dense neighbourhood, in both stages."""
    min_pair_probability: Annotated[Number, Field(gt=0, lt=1)] = 0.75
    """Two bursts are neighbours in the second stage if they share a source with this probability."""
    max_pair_days: Positive = 3
    """Bursts farther apart in time are never neighbours."""
    max_pair_separation_deg: Annotated[Number, Field(gt=0, le=180)] = 60
    """Bursts farther apart on the sky are never neighbours."""
    pair_model: Literal["auto", "empirical", "analytic"] = "auto"
    """`empirical` is the paper's Eq. 13; `auto` uses it when the sample can support it."""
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
