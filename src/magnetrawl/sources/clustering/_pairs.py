"""The probability that two transients share a source, given their separation in time and on the sky.

`EmpiricalModel` is the paper's Eq. 13, and needs a large sample. `AnalyticModel` replaces it in a small one.

A transient is one trigger, or several within a short time that may be pulses of one burst. A transient's partners are
the later transients that it can be paired with, and a pair's wait is the time between its two transients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from scipy.special import expit, logit

from magnetrawl.config import Clustering
from magnetrawl.sky import fisher_log_density, separation_deg
from magnetrawl.stats import excess_fraction

_SHUFFLES = 8
"""The number of shuffles of the sky positions whose histograms are averaged."""
_TIME_BINS, _ANGLE_BINS = 30, 180
"""The numbers of bins, in wait and in separation, of the histograms of pairs."""
_CLOSE_DEG = 15
"""Two transients within this angle count as close on the sky. When nearest neighbours are sought in time and position
together, a wait of `max_days` counts as the same distance as this angle.
"""
_MAX_DENSITY_PAIRS = 1_000_000
"""The histograms use at most this many pairs."""
_NEXT_IN_TIME, _NEAREST = 24, 16
"""Among many transients, each is paired with this many that follow it, and this many nearest neighbours."""


def _count_partners(sorted_days: np.ndarray, max_days: float) -> np.ndarray:
    """Return for each transient the number of later ones within `max_days`."""
    return np.searchsorted(sorted_days, sorted_days + max_days, "right") - np.arange(len(sorted_days)) - 1


@dataclass(frozen=True)
class Pairs:
    """Pairs of transients that are close in time: the rows of the earlier and the later one, and the wait between."""

    first: np.ndarray
    second: np.ndarray
    wait_days: np.ndarray

    @classmethod
    def within(cls, sorted_days: np.ndarray, max_days: float, max_partners: int | None = None) -> Self:
        """Pair each transient with the later ones within `max_days`, or with the first `max_partners` of those."""
        partners = _count_partners(sorted_days, max_days).clip(max=max_partners or len(sorted_days))
        first = np.repeat(np.arange(len(sorted_days), dtype=np.int32), partners)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        return cls(first, second.astype(np.int32), sorted_days[second] - sorted_days[first])

    @classmethod
    def sample(cls, sorted_days: np.ndarray, max_days: float, rng: np.random.Generator) -> Self:
        """Return all pairs within `max_days`, or a uniform random sample of them if they are too many to list."""
        partners = _count_partners(sorted_days, max_days)
        if partners.sum() <= _MAX_DENSITY_PAIRS:
            return cls.within(sorted_days, max_days)
        first = rng.choice(len(partners), _MAX_DENSITY_PAIRS, p=partners / partners.sum())
        second = first + 1 + rng.integers(partners[first])
        return cls(first, second, sorted_days[second] - sorted_days[first])

    @staticmethod
    def are_crowded(sorted_days: np.ndarray, max_days: float) -> bool:
        """Say whether any transient has so many partners that `to_consider` chooses among them by position."""
        return bool((_count_partners(sorted_days, max_days) > _NEXT_IN_TIME).any())

    @classmethod
    def to_consider(cls, sorted_days: np.ndarray, directions: np.ndarray, max_days: float) -> Self:
        """Return the pairs within `max_days` that the clustering tests, a bounded number for each transient.

        A transient with few partners is paired with all of them. One with many is paired with the next few in time,
        which links a source's separate groups of bursts. It is also paired with its nearest neighbours in time and
        position together, which finds a weak source among the triggers of a very active one.
        """
        in_time = cls.within(sorted_days, max_days, _NEXT_IN_TIME)
        crowded = np.flatnonzero(_count_partners(sorted_days, max_days) > _NEXT_IN_TIME)
        if not len(crowded):
            return in_time
        points = np.column_stack([directions, sorted_days / max_days * np.radians(_CLOSE_DEG)])
        nearest = KDTree(points).query(points[crowded], _NEAREST + 1)[1]
        first, second = np.sort([np.repeat(crowded, _NEAREST + 1), nearest.ravel()], axis=0)
        # Keep the neighbours that `in_time` lacks. Each pair is then encoded as one integer, to remove duplicates.
        is_new = (second - first > _NEXT_IN_TIME) & (sorted_days[second] - sorted_days[first] <= max_days)
        first, second = np.divmod(np.unique((first * len(points) + second)[is_new]), len(points))
        first, second = np.append(in_time.first, first), np.append(in_time.second, second)
        return cls(first, second, sorted_days[second] - sorted_days[first])

    @classmethod
    def concatenated(cls, samples: Sequence[Self], n_bursts: int) -> Self:
        """Join the pairs of several samples of `n_bursts` rows each, as if the samples formed one long table."""
        offsets = np.repeat(n_bursts * np.arange(len(samples)), [len(sample) for sample in samples])
        first, second, wait_days = map(np.concatenate, zip(*(vars(sample).values() for sample in samples), strict=True))
        return cls(first + offsets, second + offsets, wait_days)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.first[rows], self.second[rows], self.wait_days[rows])

    def cosine(self, directions: np.ndarray) -> np.ndarray:
        """Return the cosine of each pair's angular separation, given the unit vectors of all transients."""
        return np.clip(sum(axis[self.first] * axis[self.second] for axis in directions.T.copy()), -1, 1)


def random_close_pair_fraction(directions: np.ndarray, rng: np.random.Generator) -> float:
    """Return the fraction of randomly chosen pairs that lie within `_CLOSE_DEG` on the sky."""
    first, second = directions[rng.integers(len(directions), size=(2, 20_000))]
    return float(np.mean(separation_deg(first, second) < _CLOSE_DEG))


class PairDensities(NamedTuple):
    """Smoothed histograms of pairs in waiting time and separation, for the true and for shuffled positions.

    Shuffling keeps every time difference, so both samples have the same size and need no normalization.
    """

    wait_days: np.ndarray
    separation_deg: np.ndarray
    observed: np.ndarray
    shuffled: np.ndarray

    @classmethod
    def of(cls, pairs: Pairs, directions: np.ndarray, settings: Clustering, rng: np.random.Generator) -> Self:
        """Histogram the pairs with their true positions, and average the histograms of several shuffles."""
        edges = np.linspace(0, settings.max_pair_days, _TIME_BINS + 1), np.linspace(0, 180, _ANGLE_BINS + 1)
        smoothing_bins = settings.pair_smoothing_days / edges[0][1], settings.pair_smoothing_deg / edges[1][1]

        def density(positions: np.ndarray) -> np.ndarray:
            angle_deg = np.degrees(np.arccos(pairs.cosine(positions)))
            return gaussian_filter(np.histogram2d(pairs.wait_days, angle_deg, edges)[0], smoothing_bins)

        shuffled = np.mean([density(rng.permutation(directions)) for _ in range(_SHUFFLES)], axis=0)
        wait_days, angle_deg = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
        return cls(wait_days, angle_deg, density(directions), shuffled)


class EmpiricalModel:
    """The pair probability of Eq. 13: the fractional excess of observed pairs over those with shuffled positions."""

    name = "empirical"

    def __init__(self, densities: PairDensities) -> None:
        excess = excess_fraction(densities.observed, densities.shuffled)
        self._surface = RectBivariateSpline(densities.wait_days, densities.separation_deg, excess)

    def __call__(self, pairs: Pairs, cosine: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        return self._surface.ev(pairs.wait_days, np.degrees(np.arccos(cosine))).clip(0, 1)


@dataclass(frozen=True)
class AnalyticModel:
    """The pair probability from Bayes' theorem, which needs no other source in the run.

    The separation of two transients follows a Fisher distribution if they share a source, and is isotropic if they do
    not.
    """

    settings: Clustering
    name = "analytic"

    def __call__(self, pairs: Pairs, cosine: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        pair_variance_deg2 = (
            variance_deg2[pairs.first] + variance_deg2[pairs.second] + 2 * self.settings.systematic_error_deg**2
        )
        # The odds are the prior odds times the Fisher density over the isotropic density, 1/4π.
        return expit(
            logit(self.settings.same_source_prior) + fisher_log_density(cosine, pair_variance_deg2) + np.log(4 * np.pi)
        )
