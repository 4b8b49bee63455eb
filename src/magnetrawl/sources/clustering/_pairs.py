"""The probability that two bursts share a source, given their separation in time and on the sky (paper Eq. 13)."""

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
_TIME_BINS, _ANGLE_BINS = 30, 180
_CLOSE_DEG = 15
_MAX_DENSITY_PAIRS = 1_000_000
_NEXT_IN_TIME, _NEAREST = 24, 16


def _count_partners(sorted_days: np.ndarray, max_days: float) -> np.ndarray:
    return np.searchsorted(sorted_days, sorted_days + max_days, "right") - np.arange(len(sorted_days)) - 1


@dataclass(frozen=True)
class Pairs:
    """Pairs of bursts that are close in time."""

    first: np.ndarray
    second: np.ndarray
    wait_days: np.ndarray

    @classmethod
    def within(cls, sorted_days: np.ndarray, max_days: float, max_partners: int | None = None) -> Self:
        """Each burst with those that follow it, or with the next so many of them."""
        partners = _count_partners(sorted_days, max_days).clip(max=max_partners or len(sorted_days))
        first = np.repeat(np.arange(len(sorted_days), dtype=np.int32), partners)
        second = first + 1 + np.arange(len(first)) - np.repeat(np.cumsum(partners) - partners, partners)
        return cls(first, second.astype(np.int32), sorted_days[second] - sorted_days[first])

    @classmethod
    def sample(cls, sorted_days: np.ndarray, max_days: float, rng: np.random.Generator) -> Self:
        """All pairs, or a fair sample where they are too many to list."""
        partners = _count_partners(sorted_days, max_days)
        if partners.sum() <= _MAX_DENSITY_PAIRS:
            return cls.within(sorted_days, max_days)
        first = rng.choice(len(partners), _MAX_DENSITY_PAIRS, p=partners / partners.sum())
        second = first + 1 + rng.integers(partners[first])
        return cls(first, second, sorted_days[second] - sorted_days[first])

    @staticmethod
    def are_crowded(sorted_days: np.ndarray, max_days: float) -> bool:
        """Whether `worth_linking` depends on the positions."""
        return bool((_count_partners(sorted_days, max_days) > _NEXT_IN_TIME).any())

    @classmethod
    def worth_linking(cls, sorted_days: np.ndarray, directions: np.ndarray, max_days: float) -> Self:
        """All pairs in quiet times, and a bounded number for each burst in crowded ones.

        There a burst gets the next few in time, and the nearest few in time and place together. The first join a
        source's bunches, and the second find a faint source among the triggers of a busy one.
        """
        in_time = cls.within(sorted_days, max_days, _NEXT_IN_TIME)
        crowded = np.flatnonzero(_count_partners(sorted_days, max_days) > _NEXT_IN_TIME)
        if not len(crowded):
            return in_time
        points = np.column_stack([directions, sorted_days / max_days * np.radians(_CLOSE_DEG)])
        nearest = KDTree(points).query(points[crowded], _NEAREST + 1)[1]
        first, second = np.sort([np.repeat(crowded, _NEAREST + 1), nearest.ravel()], axis=0)
        is_new = (second - first > _NEXT_IN_TIME) & (sorted_days[second] - sorted_days[first] <= max_days)
        first, second = np.divmod(np.unique((first * len(points) + second)[is_new]), len(points))
        first, second = np.append(in_time.first, first), np.append(in_time.second, second)
        return cls(first, second, sorted_days[second] - sorted_days[first])

    @classmethod
    def side_by_side(cls, several: Sequence[Self], bursts: int) -> Self:
        """Of several samples of so many bursts, numbered as if one followed the other."""
        offsets = np.repeat(bursts * np.arange(len(several)), [len(each) for each in several])
        first, second, wait_days = map(np.concatenate, zip(*(vars(each).values() for each in several), strict=True))
        return cls(first + offsets, second + offsets, wait_days)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.first[rows], self.second[rows], self.wait_days[rows])

    def cosine(self, directions: np.ndarray) -> np.ndarray:
        """Of the separation of each pair."""
        return np.clip(sum(axis[self.first] * axis[self.second] for axis in directions.T.copy()), -1, 1)


def chance_fraction(directions: np.ndarray, rng: np.random.Generator) -> float:
    """The share of randomly paired bursts that lie close together on the sky."""
    first, second = directions[rng.integers(len(directions), size=(2, 20_000))]
    return float(np.mean(separation_deg(first, second) < _CLOSE_DEG))


class PairDensities(NamedTuple):
    """Shuffling keeps every time difference, so both samples have the same size and need no normalization."""

    wait_days: np.ndarray
    separation_deg: np.ndarray
    observed: np.ndarray
    shuffled: np.ndarray

    @classmethod
    def of(cls, pairs: Pairs, directions: np.ndarray, settings: Clustering, rng: np.random.Generator) -> Self:
        edges = np.linspace(0, settings.max_pair_days, _TIME_BINS + 1), np.linspace(0, 180, _ANGLE_BINS + 1)
        smoothing_bins = settings.pair_smoothing_days / edges[0][1], settings.pair_smoothing_deg / edges[1][1]

        def density(positions: np.ndarray) -> np.ndarray:
            angle_deg = np.degrees(np.arccos(pairs.cosine(positions)))
            return gaussian_filter(np.histogram2d(pairs.wait_days, angle_deg, edges)[0], smoothing_bins)

        shuffled = np.mean([density(rng.permutation(directions)) for _ in range(_SHUFFLES)], axis=0)
        wait_days, angle_deg = ((edge[1:] + edge[:-1]) / 2 for edge in edges)
        return cls(wait_days, angle_deg, density(directions), shuffled)


class EmpiricalModel:
    """Eq. 13: the excess of observed pairs over pairs with shuffled positions."""

    name = "empirical"

    def __init__(self, densities: PairDensities) -> None:
        excess = excess_fraction(densities.observed, densities.shuffled)
        self._surface = RectBivariateSpline(densities.wait_days, densities.separation_deg, excess)

    def __call__(self, pairs: Pairs, cosine: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        return self._surface.ev(pairs.wait_days, np.degrees(np.arccos(cosine))).clip(0, 1)


@dataclass(frozen=True)
class AnalyticModel:
    """A Fisher distribution of separations against an isotropic one. It needs no other source in the run."""

    settings: Clustering
    name = "analytic"

    def __call__(self, pairs: Pairs, cosine: np.ndarray, variance_deg2: np.ndarray) -> np.ndarray:
        of_pair = variance_deg2[pairs.first] + variance_deg2[pairs.second] + 2 * self.settings.systematic_error_deg**2
        return expit(logit(self.settings.same_source_prior) + fisher_log_density(cosine, of_pair) + np.log(4 * np.pi))
