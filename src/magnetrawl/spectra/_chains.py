"""A Markov-chain Monte Carlo (MCMC) sampler for any likelihood: differential evolution with a tempered warm-up.

Each proposed step is the difference of two points in an archive of earlier points (ter Braak & Vrugt 2008). Steps
therefore have the posterior's own size and shape, and can jump between its modes. After the warm-up, the archive
changes only when the chains are lengthened. The chains are thus nearly independent of each other, as the convergence
diagnostics assume.

Tempering multiplies the log likelihood by an inverse temperature. Near 0 the chains explore the whole prior, at 1 they
sample the posterior, and far above 1 they gather at the maximum of the likelihood.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from magnetrawl.spectra._diagnostics import diagnose

CHAINS, STEPS_PER_BATCH = 32, 50
"""The number of chains that run side by side, and the number of steps in one batch (one call of a kernel)."""
ARCHIVE_SIZE = 1000
"""The number of points in a freshly drawn archive. Proposed steps are differences of its points."""
_MAX_BATCHES, _MAX_RESTARTS = 150, 5
"""The chains are not lengthened once they have `_MAX_BATCHES` batches, and restart at most `_MAX_RESTARTS` times."""
_KEPT_DRAWS = 100
"""The number of samples to which each chain is thinned."""
_SURVIVING_FRACTION = 0.3
"""Each cooling step keeps at least about this fraction of the effective number of points."""


@dataclass(frozen=True)
class Posterior:
    """Posterior samples, thinned to a fixed number per chain, with their convergence diagnostics."""

    points: np.ndarray
    """The samples, (chains, draws, parameters)."""
    log_likelihood: np.ndarray
    """The log likelihood of each sample, (chains, draws)."""
    best: np.ndarray
    """The point of maximum likelihood."""
    effective_samples: float
    """The smallest effective sample size of any parameter."""
    r_hat: float
    """The largest R-hat of any parameter. It is near 1 if the chains agree."""
    converged: bool
    """Whether both diagnostics meet the sampler's thresholds."""


def _next_inverse_temperature(inverse_temperature: float, log_likelihood: np.ndarray) -> float:
    """Return the next inverse temperature on the way to 1: the highest at which enough reweighted points survive."""
    candidates = np.minimum(inverse_temperature * 1.3 ** np.arange(1, 16), 1)
    weights = softmax(np.outer(candidates - inverse_temperature, log_likelihood), axis=1)
    # The effective number of points after reweighting, as a fraction of all points.
    surviving = 1 / np.square(weights).sum(1) / len(log_likelihood)
    return float(candidates[np.count_nonzero(surviving[1:] > _SURVIVING_FRACTION)])


def _log_likelihood_rise(log_likelihood: np.ndarray) -> float:
    """Return how much the mean log likelihood rose between the chains' first steps and their last batch."""
    return float(log_likelihood[-STEPS_PER_BATCH:].mean() - log_likelihood[: STEPS_PER_BATCH // 10].mean())


class Chains(ABC):
    """The schedule of the sampler: warm-up, sampling and maximization. A subclass takes the steps, in `run_batch`.

    Parameters
    ----------
    points
        The starting point of each chain, (chains, parameters).
    archive
        The points whose differences give the first proposed steps, (points, parameters).
    rng
        The source of random numbers.
    """

    burn_in_batches = 3
    """The number of batches that are run at inverse temperature 1 to fill the archive, and then discarded."""
    max_rise = np.inf
    """If the mean log likelihood rises by more than this, the chains have found a better mode and restart from it."""
    maximizing_inverse_temperatures: tuple[float, ...] = (8.0, 64.0)
    """The inverse temperatures that are used, in turn, to find the maximum of the likelihood."""

    def __init__(self, points: np.ndarray, archive: np.ndarray, rng: np.random.Generator) -> None:
        self.points, self.archive, self.rng = points, archive, rng

    @abstractmethod
    def run_batch(self, inverse_temperature: float) -> tuple[np.ndarray, np.ndarray]:
        """Take one batch of Metropolis steps, starting from `self.points`.

        Return the points, (steps, chains, parameters), and their log likelihoods, (steps, chains).
        """

    def _pooled(self, points: np.ndarray) -> np.ndarray:
        """Merge the axes of steps and chains, to give an array of shape (points, parameters)."""
        return points.reshape(-1, self.points.shape[1])

    def _walk(self, batches: int, inverse_temperature: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """Advance the chains by several batches, and return the points and log likelihoods of all their steps."""
        results = []
        for _ in range(batches):
            results.append(self.run_batch(inverse_temperature))
            self.points = results[-1][0][-1].astype(float)
        points, log_likelihood = (np.concatenate(arrays).astype(float) for arrays in zip(*results, strict=True))
        return points, log_likelihood

    def _resample(self, points: np.ndarray, log_weights: np.ndarray) -> None:
        """Draw a new archive from these points, by weight, and restart the chains from its first points."""
        self.archive = self.rng.choice(self._pooled(points), ARCHIVE_SIZE, p=softmax(log_weights.ravel()))
        self.points = self.archive[:CHAINS]

    def _cool(self, snr: float) -> None:
        """Start at so high a temperature that the chains explore the whole prior, and cool to inverse temperature 1."""
        inverse_temperature = min(4 / snr**2, 1.0)
        self._walk(1, inverse_temperature)
        while inverse_temperature < 1:
            points, log_likelihood = self._walk(1, inverse_temperature)
            following = _next_inverse_temperature(inverse_temperature, log_likelihood.ravel())
            self._resample(points, (following - inverse_temperature) * log_likelihood)
            inverse_temperature = following

    def _settle(self) -> None:
        """Run the burn-in at inverse temperature 1, and make its points the archive."""
        self.archive = self._pooled(self._walk(1)[0])
        self.archive = self._pooled(self._walk(self.burn_in_batches)[0])

    def _climb(self, points: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
        """Find the point of maximum likelihood, by raising the inverse temperature far above 1."""
        for inverse_temperature in self.maximizing_inverse_temperatures:
            self._resample(points, inverse_temperature / 4 * log_likelihood)
            points, log_likelihood = self._walk(1, inverse_temperature)
        return self._pooled(points)[np.argmax(log_likelihood)]

    def sample(self, snr: float, *, first_batches: int, min_effective_samples: float, max_r_hat: float) -> Posterior:
        """Warm up, then lengthen the chains until the thinned samples have converged or the chains are too long.

        Parameters
        ----------
        snr
            The signal's signal-to-noise ratio (SNR). The first inverse temperature is 4 / SNR², or 1 if that is less.
        first_batches
            The number of batches that are run before convergence is first tested.
        min_effective_samples, max_r_hat
            The thresholds of convergence, which every parameter must meet.

        Returns
        -------
        Posterior
            The samples. `converged` is False if the chains reached their greatest length first.
        """
        self._cool(snr)
        self._settle()
        points, log_likelihood = self._walk(first_batches)
        restarts = 0
        while True:
            if restarts < _MAX_RESTARTS and _log_likelihood_rise(log_likelihood) > self.max_rise:
                self.archive, restarts = self._pooled(points[-STEPS_PER_BATCH:]), restarts + 1
                points, log_likelihood = self._walk(first_batches)
                continue
            kept = np.linspace(0, len(points) - 1, _KEPT_DRAWS).astype(int)
            effective_samples, r_hat = diagnose(points[kept].T)
            converged = effective_samples >= min_effective_samples and r_hat <= max_r_hat
            if converged or len(points) >= _MAX_BATCHES * STEPS_PER_BATCH:
                break
            self.archive = self._pooled(points)
            # The chains have not converged, so they are lengthened by half.
            more = self._walk(len(points) // STEPS_PER_BATCH // 2)
            points, log_likelihood = np.concatenate([points, more[0]]), np.concatenate([log_likelihood, more[1]])
        best = self._climb(points, log_likelihood)
        return Posterior(points[kept].swapaxes(0, 1), log_likelihood[kept].T, best, effective_samples, r_hat, converged)
