"""The matched filter over a time series (paper Eq. 1), in JAX. It runs on a GPU where JAX finds one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.kernels import jitted
from magnetrawl.records import Boxcar
from magnetrawl.search._filter import MatchedFilter, corrected_for_skewness


class Series(NamedTuple):
    """Some whole seconds of data, ready for boxcars that share their time bins and their weights."""

    totals: np.ndarray | jax.Array
    """Running totals of Σ (d − steady background)·w at the edges of the time bins, (edges, templates).

    The bins reach `margin_bins` beyond the seconds on both sides.
    """
    steady_hz: np.ndarray
    """That background, (groups,). Taking it out keeps the totals small enough for single precision."""
    weights: np.ndarray
    """Those of Eq. 1, (templates, groups)."""
    rate_hz: np.ndarray
    """Each boxcar's background in each second, (boxcars, seconds, groups)."""
    recorded_hz: np.ndarray
    """The same, but zero for a detector that is off throughout the boxcars of a second."""
    inverse_exposure_hz: np.ndarray
    """The variance of the background's estimate is the rate times this. It has the same shape."""


def margin_bins(boxcars: tuple[Boxcar, ...]) -> int:
    """Give the number of bins that a series needs on each side, so that these boxcars fit around its seconds."""
    return max(boxcar.width_bins for boxcar in boxcars) // 2 + 1


@jitted(static_count=1)
def filter_series(boxcars: tuple[Boxcar, ...], series: Series) -> list[jax.Array]:
    """Slide boxcars along a time series, and give Eq. 1 for every template at every step.

    The statistic includes the error of the background, and is corrected for its skewness. It is not yet corrected for
    drift, which can only lower it.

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
    matched = MatchedFilter(jnp.asarray(series.weights))
    n_templates, n_seconds = len(series.weights), series.rate_hz.shape[1]
    width_s = np.array([boxcar.width_s for boxcar in boxcars], "f4")[:, None, None]
    background = jnp.asarray(series.recorded_hz * width_s)
    # A GPU would otherwise multiply with ten bits of precision.
    with jax.default_matmul_precision("highest"):
        mean = matched.project(jnp.asarray((series.rate_hz - series.steady_hz) * width_s))
        deviation = matched.deviation(background * (1 + series.inverse_exposure_hz * width_s))
        skewness = matched.skewness(background)
        scale = jnp.where(matched.project(background) > 0, 1 / deviation, 0)

    sigmas, n_bins = [], n_seconds * boxcars[0].bins_per_s
    for row, boxcar in enumerate(boxcars):
        start = margin_bins(boxcars) - boxcar.width_bins // 2
        at_start, at_stop = (
            series.totals[first : first + n_bins : boxcar.stride_bins] for first in (start, start + boxcar.width_bins)
        )
        sums = (at_stop - at_start).reshape(n_seconds, -1, n_templates)
        statistic = (sums - mean[row, :, None]) * scale[row, :, None]
        sigmas.append(corrected_for_skewness(statistic, skewness[row, :, None]).reshape(-1, n_templates))
    return sigmas
