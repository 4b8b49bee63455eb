"""The matched filter (paper Eq. 1) at every step of a time series, in JAX. It runs on a GPU if JAX finds one.

The follow-ups of external events, the search toward one source, and the all-sky search with `search.filter: exhaustive`
use it.

Eq. 1 is the matched filter Σ (d − b)·w / √(Σ b·w²), for counts d, background b and a template's weights w. A boxcar is
a time interval in which counts are summed. Its stride is the step by which it moves. A group is a range of energy
channels of one detector.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.kernels import jitted
from magnetrawl.records import Boxcar
from magnetrawl.search.matched_filter._statistic import MatchedFilter, corrected_for_skewness, statistic_for_sigma

_FULL_PRECISION = "highest"
"""Without this setting, a GPU would multiply matrices with only ten bits of precision."""


class Series(NamedTuple):
    """Some whole seconds of data, prepared for boxcars that have the same time bins and the same weights."""

    totals: np.ndarray | jax.Array
    """The cumulative sum of (counts − steady background) × weights at the edges of the time bins, (edges, templates).

    The bins extend `margin_bins` beyond the seconds on both sides.
    """
    steady_hz: np.ndarray
    """The constant background that is subtracted in `totals`, (groups,). Subtracting it keeps the sums small enough for
    single precision.
    """
    weights: np.ndarray
    """The weights of Eq. 1, (templates, groups)."""
    rate_hz: np.ndarray
    """Each boxcar's background in each second, (boxcars, seconds, groups)."""
    recorded_hz: np.ndarray
    """Equal to `rate_hz`, but zero for a detector that is off throughout the boxcars of a second."""
    inverse_exposure_hz: np.ndarray
    """The variance of the background estimate divided by the rate, (boxcars, seconds, groups)."""


def margin_bins(boxcars: tuple[Boxcar, ...]) -> int:
    """Return the number of extra bins that a series needs on each side, so that these boxcars can be centred anywhere
    in its seconds.
    """
    return max(boxcar.width_bins for boxcar in boxcars) // 2 + 1


@jitted()
def projected(excess: jax.Array, weights: jax.Array) -> jax.Array:
    """Return the weighted sums of background-subtracted counts, (edges, groups), for many templates, as (edges,
    templates).
    """
    with jax.default_matmul_precision(_FULL_PRECISION):
        return MatchedFilter(weights).project(excess)


class _Sums(NamedTuple):
    """The weighted sums of counts in one boxcar at every step, and their moments on pure background.

    The moments have the shape (seconds, 1, templates).
    """

    sums: jax.Array
    """The weighted sums, (seconds, steps, templates)."""
    mean: jax.Array
    scale: jax.Array
    """The inverse of the standard deviation, and zero where no detector records."""
    skewness: jax.Array

    @property
    def statistic(self) -> jax.Array:
        """The statistic of Eq. 1, (seconds, steps, templates)."""
        return (self.sums - self.mean) * self.scale


def _boxcar_sums(boxcars: tuple[Boxcar, ...], series: Series) -> Iterator[_Sums]:
    """Yield each boxcar's weighted sums at every step, as differences of the cumulative sums."""
    matched = MatchedFilter(jnp.asarray(series.weights))
    n_templates, n_seconds = len(series.weights), series.rate_hz.shape[1]
    width_s = np.array([boxcar.width_s for boxcar in boxcars], "f4")[:, None, None]
    background = jnp.asarray(series.recorded_hz * width_s)
    with jax.default_matmul_precision(_FULL_PRECISION):
        mean = matched.project(jnp.asarray((series.rate_hz - series.steady_hz) * width_s))
        # The variance is the Poisson noise of the background plus the error of its estimate.
        deviation = matched.deviation(background * (1 + series.inverse_exposure_hz * width_s))
        skewness = matched.skewness(background)
        scale = jnp.where(matched.project(background) > 0, 1 / deviation, 0)

    n_bins = n_seconds * boxcars[0].bins_per_s
    for row, boxcar in enumerate(boxcars):
        start = margin_bins(boxcars) - boxcar.width_bins // 2
        at_start, at_stop = (
            series.totals[first : first + n_bins : boxcar.stride_bins] for first in (start, start + boxcar.width_bins)
        )
        sums = jnp.reshape(at_stop - at_start, (n_seconds, -1, n_templates))
        yield _Sums(sums, mean[row, :, None], scale[row, :, None], skewness[row, :, None])


@jitted(static_count=1)
def filter_series(boxcars: tuple[Boxcar, ...], series: Series) -> list[jax.Array]:
    """Slide boxcars along a time series, and give Eq. 1 for every template at every step.

    The statistic includes the error of the background, and is corrected for its skewness. It is not yet corrected for
    drift (errors of the background model that nearby boxcars reveal), which can only lower it.

    Parameters
    ----------
    boxcars
        The boxcars, all with the same `bins_per_s`.
    series
        The data.

    Returns
    -------
    list of jax.Array
        For each boxcar its SNR in Gaussian σ, (centres, templates). Centre n lies n strides into the first second.
    """
    return [
        corrected_for_skewness(boxcar_sums.statistic, boxcar_sums.skewness).reshape(-1, len(series.weights))
        for boxcar_sums in _boxcar_sums(boxcars, series)
    ]


@jitted(static_count=2)
def highest_snr_in_bins(boxcars: tuple[Boxcar, ...], output_bins_per_s: int, series: Series) -> jax.Array:
    """Find the highest SNR of `filter_series` in each time bin, over the boxcar's steps and over the templates.

    The correction for skewness keeps the order of one template's values, so it is applied only to the highest value in
    each bin.

    Parameters
    ----------
    boxcars
        The boxcars, all with the same `bins_per_s`.
    output_bins_per_s
        The number of output bins in a second. A boxcar's stride must divide such a bin, or be a whole number of them.
    series
        The data, from `series_of`.

    Returns
    -------
    jax.Array
        The SNR in σ, (boxcars, output bins). It is −∞ for a bin in which no boxcar is centred.
    """
    rows = []
    for boxcar_sums in _boxcar_sums(boxcars, series):
        n_seconds, steps_per_s, n_templates = boxcar_sums.sums.shape
        # A boxcar whose stride is longer than an output bin fills only some of the bins. The others are padded below.
        filled_per_s = min(output_bins_per_s, steps_per_s)
        by_bin = boxcar_sums.sums.reshape(n_seconds, filled_per_s, -1, n_templates)
        # On a CPU this is several times faster than a maximum along the axis.
        highest = boxcar_sums._replace(sums=reduce(jnp.maximum, jnp.unstack(by_bin, axis=2)))
        sigma = corrected_for_skewness(highest.statistic, boxcar_sums.skewness).max(-1).reshape(-1, 1)
        rows.append(
            jnp.pad(sigma, ((0, 0), (0, output_bins_per_s // filled_per_s - 1)), constant_values=-jnp.inf).ravel()
        )
    return jnp.stack(rows)


@jitted(static_count=1)
def reaches(boxcars: tuple[Boxcar, ...], series: Series, sigma: float) -> list[jax.Array]:
    """Flag the steps at which the SNR of `filter_series` reaches a threshold with any template.

    Only these flags need to be copied back from a GPU.

    Parameters
    ----------
    boxcars
        The boxcars, all with the same `bins_per_s`.
    series
        The data, from `series_of`.
    sigma
        The threshold in σ, above zero.

    Returns
    -------
    list of jax.Array
        For each boxcar, one flag for each of its centres.
    """
    return [
        (boxcar_sums.sums >= boxcar_sums.mean + statistic_for_sigma(sigma, boxcar_sums.skewness) / boxcar_sums.scale)
        .any(-1)
        .ravel()
        for boxcar_sums in _boxcar_sums(boxcars, series)
    ]
