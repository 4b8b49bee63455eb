"""The settings of each magnetar's burst rate, fluence distribution and burst energies."""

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
    """Each magnetar's burst rate, fluence distribution and burst energies.

    The number of bursts above a fluence S is modelled as N(>S) ∝ S^(−γ), and γ is called the slope. See [rates, waiting
    times and energies](method/rates.md).
    """

    min_fluence: Annotated[Number, Field(ge=1e-9, le=1e-5)] = 1e-7
    """The reported rates are those of bursts above this fluence, in erg/cm² and in the energy band
    `spectra.fluence_band_kev`.
    """
    quiet_days: Annotated[Integer, Field(ge=1)] = 10
    """A magnetar's episode of bursting ends after this many whole UTC days without a burst. A rate is given for each
    episode.
    """
    min_slope_bursts: Annotated[Integer, Field(ge=3)] = 10
    """The slope of the fluence distribution is fitted only if a source, or one episode of its activity, has at least
    this many bursts. With fewer, the rate is computed with the prior on the slope.
    """
    slope_prior: Positive = 0.8
    """The median of the log-normal prior on the slope of the fluence distribution, which is γ in N(>S) ∝ S^(−γ)."""
    slope_prior_scatter: Positive = 0.5
    """The width of the prior on the slope of the fluence distribution (σ in the natural logarithm) for a source, or an
    episode of its activity, with too few bursts to fit a slope.
    """
    fit_prior_scatter: Positive = 1.5
    """The width of the prior on the slope of the fluence distribution (σ in the natural logarithm) when the slope is
    fitted. The default is wide, so that the prior does not bias the fit.
    """
    slope_range: PositiveRange = (0.1, 4)
    """The range to which the priors on the slope of the fluence distribution are truncated. It must contain their
    median, `slope_prior`.
    """
    noise_correlation: Probability = 0.9
    """The correlation coefficient between the noise in a burst's SNR and the noise in its fluence. The fit of the
    fluence distribution's slope needs it because noise that raises a fluence also helps the burst over the detection
    threshold.
    """
    match_level: OpenProbability = 0.9
    """A burst that was attributed to no source counts toward the upper limit on a magnetar's rate if its credible
    region of this level, including GBM's systematic error, contains the magnetar.
    """
    outside_window_days: Positive = 1
    """A trigger that fails the cuts for magnetar-like triggers (the section `selection`) is listed in
    `sources/outside_selection.parquet` if its position is consistent with a magnetar, and it occurs within this many
    days of a burst of that magnetar.
    """
    outside_match_level: OpenProbability = 0.95
    """A trigger that fails the cuts for magnetar-like triggers (the section `selection`) counts as consistent with a
    magnetar, for `sources/outside_selection.parquet`, if its credible region of this level, including GBM's systematic
    error, contains the magnetar.
    """
    draws: Annotated[Integer, Field(ge=200, le=20000)] = 2000
    """The number of posterior samples of each burst rate, and of the slope of each fluence distribution."""
    distances: Source | None = None
    """The path of a CSV file of [magnetars' distances](method/rates.md#distances), which replaces the table that comes
    with magnetrawl.
    """

    @model_validator(mode="after")
    def _prior_in_range(self) -> Self:
        """Check that the median of the prior on the slope lies inside the allowed range."""
        if not self.slope_range[0] < self.slope_prior < self.slope_range[1]:
            raise ValueError("slope_prior should lie inside slope_range")
        return self
