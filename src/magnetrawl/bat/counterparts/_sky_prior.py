"""Compute the prior on a counterpart's sky position, which favours sources that burst repeatedly (paper Eq. 9–12).

A counterpart is the peak in a BAT image that shows a GBM burst. A secure counterpart is bright and near the GBM
position, and so almost certainly real.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from magnetrawl.sky import nearest


@dataclass(frozen=True)
class SkyPrior:
    """The prior π = f·w + (1 − f)·p that a counterpart lies in a patch the size of BAT's point-spread function.

    Here f is the fraction of secure counterparts that lie at a source, w is the fraction of those in this patch, and p
    is the fraction of the sky that the patch covers. The paper also multiplies f·w by p, but then the prior does not
    sum to one over all patches.
    """

    sources: np.ndarray
    """The J2000 unit vectors of the sources, (sources, 3)."""
    source_mass: np.ndarray
    """The product f·w for each source."""
    radius_deg: float

    @classmethod
    def fit(cls, secure: np.ndarray, known: np.ndarray, radius_deg: float) -> Self:
        """Estimate the prior from the directions of the secure counterparts and of the known sources.

        A source is a known source with a secure counterpart, or any other position with at least two.
        """
        match, distance_deg = nearest(secure, known)
        rows, counts = np.unique(match[distance_deg < radius_deg], return_counts=True)
        sources, bursts = list(known[rows]), list(counts)
        others = secure[distance_deg >= radius_deg]
        # Each pass takes the first remaining counterpart, together with all those within `radius_deg` of it.
        while len(others):
            together = nearest(others, others[:1])[1] < radius_deg
            if together.sum() > 1:
                sources.append(others[together].mean(0) / np.linalg.norm(others[together].mean(0)))
                bursts.append(together.sum())
            others = others[~together]
        # The next burst may come from a new source, so dividing by N + 1 keeps f below one.
        return cls(np.reshape(sources, (-1, 3)), np.array(bursts) / (len(secure) + 1), radius_deg)

    @property
    def patch_fraction(self) -> float:
        """The fraction p of the sky that one patch covers."""
        return float(1 - np.cos(np.radians(self.radius_deg))) / 2

    def __call__(self, directions: np.ndarray) -> np.ndarray:
        prior = np.full(len(directions), (1 - self.source_mass.sum()) * self.patch_fraction)
        for source, mass in zip(self.sources, self.source_mass, strict=True):
            prior += mass * (directions @ source > np.cos(np.radians(self.radius_deg)))
        return prior
