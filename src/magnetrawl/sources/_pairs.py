"""The probability that two bursts share a source, given their separation in time and on the sky (paper Eq. 13)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter
from scipy.special import expit, logit

from magnetrawl._mixing import excess_fraction
from magnetrawl._sky import separation_deg
from magnetrawl.config._sources import Clustering

_SHUFFLES = 8
_TIME_BINS, _ANGLE_BINS = 30, 180
_CLOSE_DEG = 15


@dataclass(frozen=True)
class Pairs:
    """All pairs of bursts that are close in time."""

    first: np.ndarray
    second: np.ndarray
    wait_days: np.ndarray

    @classmethod
    def within(cls, sorted_days: np.ndarray, max_days: float) -> Self:
        bursts = np.arange(len(sorted_days))
        partners = np.searchsorted(sorted_days, sorted_days + max_days, "right") - bursts - 1
        first = np.repeat(bursts, partners)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        return cls(first, second, sorted_days[second] - sorted_days[first])

    def separation_deg(self, directions: np.ndarray) -> np.ndarray:
        return separation_deg(directions[self.first], directions[self.second])


def chance_fraction(directions: np.ndarray, rng: np.random.Generator) -> float:
    """The share of randomly paired bursts that lie close together on the sky."""
    first, second = directions[rng.integers(len(directions), size=(2, 20_000))]
    return float(np.mean(separation_deg(first, second) < _CLOSE_DEG))


def empirical_probability(
    pairs: Pairs, directions: np.ndarray, settings: Clustering, rng: np.random.Generator
) -> np.ndarray:
    """Eq. 13: the excess of observed pairs over pairs with shuffled positions.

    Shuffling keeps every time difference, so both samples have the same size and need no normalization.
    """
    edges = np.linspace(0, settings.max_pair_days, _TIME_BINS + 1), np.linspace(0, 180, _ANGLE_BINS + 1)
    smoothing_bins = settings.pair_smoothing_days / edges[0][1], settings.pair_smoothing_deg / edges[1][1]

    def density(positions: np.ndarray) -> np.ndarray:
        return gaussian_filter(
            np.histogram2d(pairs.wait_days, pairs.separation_deg(positions), edges)[0], smoothing_bins
        )

    observed = density(directions)
    shuffled = np.mean([density(rng.permutation(directions)) for _ in range(_SHUFFLES)], axis=0)
    excess = excess_fraction(observed, shuffled)
    surface = RectBivariateSpline(*((edge[1:] + edge[:-1]) / 2 for edge in edges), excess)
    return surface.ev(pairs.wait_days, pairs.separation_deg(directions)).clip(0, 1)


def analytic_probability(
    pairs: Pairs, directions: np.ndarray, error_deg: np.ndarray, settings: Clustering
) -> np.ndarray:
    """For samples too small for Eq. 13: a Fisher distribution of separations against an isotropic one."""
    variance = np.radians(error_deg) ** 2 + np.radians(settings.systematic_error_deg) ** 2
    concentration = 1 / (variance[pairs.first] + variance[pairs.second])
    log_peak_ratio = np.log(2 * concentration / -np.expm1(-2 * concentration))
    log_ratio = log_peak_ratio + concentration * (np.cos(np.radians(pairs.separation_deg(directions))) - 1)
    return expit(logit(settings.same_source_prior) + log_ratio)
