"""Differential-evolution Metropolis chains with a tempered warm-up, for any likelihood.

Each proposal is the difference of two points in an archive (ter Braak & Vrugt 2008), so steps take the posterior's
own size and shape, and can hop between modes. Once samples are kept the archive changes only when the chains are
lengthened, so they are nearly independent, as their diagnostics assume.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from magnetrawl.spectra._diagnostics import diagnose

CHAINS, STEPS_PER_BATCH = 32, 50
"""Chains that walk side by side, and their steps in one call of a kernel."""
ARCHIVE_SIZE = 1000
"""Points from whose differences the proposals are drawn."""
_MAX_LEGS, _MAX_RESTARTS = 150, 5
_KEPT_DRAWS = 100
_SURVIVING_SHARE = 0.3
"""Each cooling step keeps this share of the effective number of points."""


@dataclass(frozen=True)
class Posterior:
    """Thinned draws, with their diagnostics."""

    points: np.ndarray
    """(chains, draws, parameters)."""
    log_likelihood: np.ndarray
    """(chains, draws)."""
    best: np.ndarray
    """The point of maximum likelihood."""
    effective_samples: float
    r_hat: float
    converged: bool


def _cooler(coldness: float, log_likelihood: np.ndarray) -> float:
    """The next inverse temperature on the way to 1."""
    candidates = np.minimum(coldness * 1.3 ** np.arange(1, 16), 1)
    weights = softmax(np.outer(candidates - coldness, log_likelihood), axis=1)
    surviving = 1 / np.square(weights).sum(1) / len(log_likelihood)
    return float(candidates[np.count_nonzero(surviving[1:] > _SURVIVING_SHARE)])


def _rise(log_likelihood: np.ndarray) -> float:
    """From the first steps of the chains to their last leg."""
    return float(log_likelihood[-STEPS_PER_BATCH:].mean() - log_likelihood[: STEPS_PER_BATCH // 10].mean())


class Chains(ABC):
    """The sampler, less the walk itself. `points` is (chains, parameters), and `archive` (points, parameters)."""

    burn_in_batches = 3
    """At the posterior's own temperature, before samples are kept."""
    max_rise = np.inf
    """If the mean log likelihood rises by more, the chains have found a better mode, and start over from it."""
    maximizing_inverse_temperatures: tuple[float, ...] = (8.0, 64.0)
    """The inverse temperatures on the way to the maximum."""

    def __init__(self, points: np.ndarray, archive: np.ndarray, rng: np.random.Generator) -> None:
        self.points, self.archive, self.rng = points, archive, rng

    @abstractmethod
    def run_batch(self, coldness: float) -> tuple[np.ndarray, np.ndarray]:
        """Walk on from `points`. Returns points and log likelihoods, each beginning (steps, chains)."""

    def _pooled(self, points: np.ndarray) -> np.ndarray:
        return points.reshape(-1, self.points.shape[1])

    def _walk(self, legs: int, coldness: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        walked = []
        for _ in range(legs):
            walked.append(self.run_batch(coldness))
            self.points = walked[-1][0][-1].astype(float)
        points, log_likelihood = (np.concatenate(arrays).astype(float) for arrays in zip(*walked, strict=True))
        return points, log_likelihood

    def _resample(self, points: np.ndarray, log_weights: np.ndarray) -> None:
        """Restart from, and build the archive of, these points drawn by weight."""
        self.archive = self.rng.choice(self._pooled(points), ARCHIVE_SIZE, p=softmax(log_weights.ravel()))
        self.points = self.archive[:CHAINS]

    def _cool(self, snr: float) -> None:
        """Begin so hot that the chains roam the whole prior, and cool to the posterior's own temperature."""
        coldness = min(4 / snr**2, 1.0)
        self._walk(1, coldness)
        while coldness < 1:
            points, log_likelihood = self._walk(1, coldness)
            cooler = _cooler(coldness, log_likelihood.ravel())
            self._resample(points, (cooler - coldness) * log_likelihood)
            coldness = cooler

    def _settle(self) -> None:
        self.archive = self._pooled(self._walk(1)[0])
        self.archive = self._pooled(self._walk(self.burn_in_batches)[0])

    def _climb(self, points: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
        """Cool far below the posterior's temperature to find the maximum."""
        for coldness in self.maximizing_inverse_temperatures:
            self._resample(points, coldness / 4 * log_likelihood)
            points, log_likelihood = self._walk(1, coldness)
        return self._pooled(points)[np.argmax(log_likelihood)]

    def sample(self, snr: float, *, first_batches: int, min_effective_samples: float, max_r_hat: float) -> Posterior:
        """Lengthen the chains until the thinned draws have converged."""
        self._cool(snr)
        self._settle()
        points, log_likelihood = self._walk(first_batches)
        restarts = 0
        while True:
            if restarts < _MAX_RESTARTS and _rise(log_likelihood) > self.max_rise:
                self.archive, restarts = self._pooled(points[-STEPS_PER_BATCH:]), restarts + 1
                points, log_likelihood = self._walk(first_batches)
                continue
            kept = np.linspace(0, len(points) - 1, _KEPT_DRAWS).astype(int)
            effective_samples, r_hat = diagnose(points[kept].T)
            converged = effective_samples >= min_effective_samples and r_hat <= max_r_hat
            if converged or len(points) >= _MAX_LEGS * STEPS_PER_BATCH:
                break
            self.archive = self._pooled(points)
            more = self._walk(len(points) // STEPS_PER_BATCH // 2)
            points, log_likelihood = np.concatenate([points, more[0]]), np.concatenate([log_likelihood, more[1]])
        best = self._climb(points, log_likelihood)
        return Posterior(points[kept].swapaxes(0, 1), log_likelihood[kept].T, best, effective_samples, r_hat, converged)
