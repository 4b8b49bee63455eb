"""The prior on where a counterpart lies, from the sources that burst again and again (paper Eq. 9–12)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.sky import nearest


@dataclass(frozen=True)
class SkyPrior:
    """π = f·w + (1 − f)·p in a patch the size of the point-spread function, where p is the patch's share of the sky.

    The paper multiplies f·w by p too, with which the patches do not sum to one.
    """

    sources: np.ndarray
    source_mass: np.ndarray
    """f·w of each source."""
    radius_deg: float

    @classmethod
    def fit(cls, secure: np.ndarray, known: np.ndarray, radius_deg: float) -> Self:
        """From the directions of secure counterparts. A source is a known one, or a place where two or more lie."""
        match, distance_deg = nearest(secure, known)
        rows, counts = np.unique(match[distance_deg < radius_deg], return_counts=True)
        sources, bursts = list(known[rows]), list(counts)
        others = secure[distance_deg >= radius_deg]
        while len(others):
            together = nearest(others, others[:1])[1] < radius_deg
            if together.sum() > 1:
                sources.append(others[together].mean(0) / np.linalg.norm(others[together].mean(0)))
                bursts.append(together.sum())
            others = others[~together]
        # The next burst may be the first of a new source, so f stays below one.
        return cls(np.reshape(sources, (-1, 3)), np.array(bursts) / (len(secure) + 1), radius_deg)

    @property
    def patch_share(self) -> float:
        return float(1 - np.cos(np.radians(self.radius_deg))) / 2

    def __call__(self, directions: np.ndarray) -> np.ndarray:
        prior = np.full(len(directions), (1 - self.source_mass.sum()) * self.patch_share)
        for source, mass in zip(self.sources, self.source_mass, strict=True):
            prior += mass * (directions @ source > np.cos(np.radians(self.radius_deg)))
        return prior
