"""Settings of the burst rates."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from magnetrawl.config._types import (
    Integer,
    Number,
    OpenProbability,
    Positive,
    PositiveRange,
    Probability,
    Section,
    Source,
)


class Rates(Section):
    """Each magnetar's burst rate, fluence distribution and energies."""

    min_fluence: Annotated[Number, Field(ge=1e-9, le=1e-5)] = 1e-7
    """The rates are of bursts above this fluence, in erg/cm² and the band `spectra.fluence_band_kev`."""
    quiet_days: Annotated[Integer, Field(ge=1)] = 10
    """This many whole UTC days without a burst end an episode."""
    min_slope_bursts: Annotated[Integer, Field(ge=3)] = 10
    """A slope is fitted to this many bursts or more. The rate of fewer rests on the slope's prior."""
    slope_prior: Positive = 0.8
    """The median of that prior, which is log-normal, for N(>S) ∝ S to minus the slope."""
    slope_prior_scatter: Positive = 0.5
    """Its σ in the natural logarithm, where no slope is fitted."""
    fit_prior_scatter: Positive = 1.5
    """The same in a fit. It is wide, so that it does not pull the slope."""
    slope_range: PositiveRange = (0.1, 4)
    """Both are cut to this range."""
    noise_correlation: Probability = 0.9
    """Between the noise in a burst's SNR and that in its fluence."""
    match_level: OpenProbability = 0.9
    """An unassociated burst could be a magnetar's if its region of this level, with the systematic error, holds it."""
    outside_window_days: Positive = 1
    """A trigger outside the selection is listed if it lies at a magnetar that has a named burst within this time."""
    outside_match_level: OpenProbability = 0.95
    """It lies there if its region of this level, with the systematic error, holds the magnetar."""
    draws: Annotated[Integer, Field(ge=200, le=20000)] = 2000
    """Posterior draws of each slope and rate."""
    distances: Source | None = None
    """A CSV file that replaces the shipped [distances](method/rates.md#energies)."""

    @model_validator(mode="after")
    def _prior_in_range(self) -> Self:
        if not self.slope_range[0] < self.slope_prior < self.slope_range[1]:
            raise ValueError("slope_prior should lie inside slope_range")
        return self
