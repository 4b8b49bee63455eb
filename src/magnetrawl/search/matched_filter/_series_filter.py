"""The matched filter over a time series (paper Eq. 1), in JAX. It runs on a GPU where JAX finds one."""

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
"""A GPU would otherwise multiply matrices with ten bits of precision."""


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


@jitted()
def projected(excess: jax.Array, weights: jax.Array) -> jax.Array:
    """Project counts less their background, (edges, groups), on the weights of many templates at once."""
    with jax.default_matmul_precision(_FULL_PRECISION):
        return MatchedFilter(weights).project(excess)


class _Sums(NamedTuple):
    """The weighted sums of one boxcar, and their moments on pure background, which are (seconds, 1, templates)."""

    sums: jax.Array
    """(seconds, steps, templates)."""
    mean: jax.Array
    scale: jax.Array
    """The inverse of the standard deviation, and zero where no detector records."""
    skewness: jax.Array

    @property
    def statistic(self) -> jax.Array:
        """Eq. 1."""
        return (self.sums - self.mean) * self.scale


def _boxcar_sums(boxcars: tuple[Boxcar, ...], series: Series) -> Iterator[_Sums]:
    """Give each boxcar's weighted sums at every step, as differences of the running totals."""
    matched = MatchedFilter(jnp.asarray(series.weights))
    n_templates, n_seconds = len(series.weights), series.rate_hz.shape[1]
    width_s = np.array([boxcar.width_s for boxcar in boxcars], "f4")[:, None, None]
    background = jnp.asarray(series.recorded_hz * width_s)
    with jax.default_matmul_precision(_FULL_PRECISION):
        mean = matched.project(jnp.asarray((series.rate_hz - series.steady_hz) * width_s))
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
    return [
        corrected_for_skewness(each.statistic, each.skewness).reshape(-1, len(series.weights))
        for each in _boxcar_sums(boxcars, series)
    ]


@jitted(static_count=2)
def highest_snr_in_bins(boxcars: tuple[Boxcar, ...], cells_per_s: int, series: Series) -> jax.Array:
    """Give the highest SNR of `filter_series` in each cell of time, over its steps and over the templates.

    The correction for skewness keeps the order of one template's values, so only the highest of a cell needs it.

    Parameters
    ----------
    boxcars
        The boxcars, all with the same `bins_per_s`.
    cells_per_s
        The number of cells in a second. A boxcar's stride must divide a cell, or be a whole number of cells.
    series
        The data.

    Returns
    -------
    jax.Array
        (boxcars, cells), and −∞ for a cell in which no boxcar is centred.
    """
    rows = []
    for each in _boxcar_sums(boxcars, series):
        n_seconds, steps_per_s, n_templates = each.sums.shape
        filled_per_s = min(cells_per_s, steps_per_s)
        by_cell = each.sums.reshape(n_seconds, filled_per_s, -1, n_templates)
        # On a CPU this is several times faster than a maximum along the axis.
        highest = each._replace(sums=reduce(jnp.maximum, jnp.unstack(by_cell, axis=2)))
        sigma = corrected_for_skewness(highest.statistic, each.skewness).max(-1).reshape(-1, 1)
        rows.append(jnp.pad(sigma, ((0, 0), (0, cells_per_s // filled_per_s - 1)), constant_values=-jnp.inf).ravel())
    return jnp.stack(rows)


@jitted(static_count=1)
def reaches(boxcars: tuple[Boxcar, ...], series: Series, sigma: float) -> list[jax.Array]:
    """Say where the SNR of `filter_series` reaches a level with any template. Nothing more leaves the device.

    Parameters
    ----------
    boxcars
        The boxcars, all with the same `bins_per_s`.
    series
        The data.
    sigma
        The level, above zero.

    Returns
    -------
    list of jax.Array
        For each boxcar a flag for each of its centres.
    """
    return [
        (each.sums >= each.mean + statistic_for_sigma(sigma, each.skewness) / each.scale).any(-1).ravel()
        for each in _boxcar_sums(boxcars, series)
    ]
