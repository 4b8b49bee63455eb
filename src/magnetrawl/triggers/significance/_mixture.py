"""Fit the triggers of each class as a Poisson mixture of signals and noise, which gives p_astro (paper Eq. 4).

Above the threshold ρ₀, the rate of triggers with an SNR above ρ is

    signals   S (ρ/ρ₀)^−k
    noise     G exp(−λ(ρ² − ρ₀²))  +  H (ρ/ρ₀)^−(k + δ)

The density of signals is multiplied by a logistic turnover, because the single-detector veto removes most bursts near
the threshold. Gaussian noise has λ = ½. The second noise term is a heavy tail, for the instrumental artefacts that pass
the vetoes.

On-time data contain signals and noise, and time-slid data only noise. With δ > 0 and the priors' bounds on k and λ, the
noise falls faster than the signals at every SNR, so p_astro always rises with the SNR.

p_astro is the probability that a trigger is a real signal and not noise. On-time data are the data as recorded. In a
time slide the detectors are shifted in time against each other, so its triggers are noise. A class is a kind of
trigger, such as SGR3, assigned from the trigger's spectrum, duration and position. The single-detector veto rejects a
trigger whose SNR comes from one detector alone.
"""

import logging
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from magnetrawl.config import Pastro
from magnetrawl.spectra import ARCHIVE_SIZE, CHAINS, STEPS_PER_BATCH, Chains

_TYPICAL_CLASSES = 6
"""Noise triggers fall mostly into about this many classes."""
_HEAVY_FRACTION = 0.1
"""The prior's median of H, as a fraction of its median of G."""
_FAR_ABOVE_TURNOVER = 30
"""The turnover is evaluated at no higher SNR than this, since it is complete there."""
_FIRST_BATCHES, _MIN_EFFECTIVE_SAMPLES, _MAX_R_HAT = 20, 800, 1.05
"""The sampler begins with `_FIRST_BATCHES` batches of steps. It has converged once it has `_MIN_EFFECTIVE_SAMPLES`
effective samples and its R-hat (the Gelman–Rubin statistic) is at most `_MAX_R_HAT`.
"""
_DOUBTFUL_R_HAT = 1.1
"""A fit that ends with a higher R-hat than this is logged as a warning."""
_KEPT_DRAW_STEP = 3
"""Only every third draw of each chain is kept, since successive draws are correlated."""

log = logging.getLogger(__name__)


class Parameters(NamedTuple):
    """The parameters S, k, G, λ, H and δ, and the turnover's SNR and width. They are arrays that broadcast."""

    signal_hz: Any
    signal_index: Any
    gaussian_hz: Any
    gaussian_slope: Any
    heavy_hz: Any
    heavy_steepening: Any
    turnover_snr: Any
    turnover_width: Any

    def surviving_fraction(self, snr: np.ndarray) -> Any:
        """Return the fraction of the signals at each SNR that survive the vetoes: the logistic turnover."""
        return 1 / (1 + np.exp((self.turnover_snr - snr.clip(max=_FAR_ABOVE_TURNOVER)) / self.turnover_width))

    def rates_above_hz(self, snr: np.ndarray, threshold: float) -> tuple[Any, Any, Any]:
        """Return the rates above each SNR of signals (before the turnover), of Gaussian noise and of the heavy tail."""
        log_ratio = np.log(snr / threshold)
        return (
            self.signal_hz * np.exp(-self.signal_index * log_ratio),
            # An exponential that underflows is many times slower.
            self.gaussian_hz * np.exp(np.maximum(-self.gaussian_slope * (snr**2 - threshold**2), -600)),
            self.heavy_hz * np.exp(-(self.signal_index + self.heavy_steepening) * log_ratio),
        )


@dataclass(frozen=True)
class Mixture:
    """The fitted model of one class: posterior draws of each parameter, of shape (draws, 1), and the SNR threshold."""

    draws: Parameters
    threshold: float

    def noise_probability(self, snr: np.ndarray) -> np.ndarray:
        """Return 1 − p_astro (Eq. 4) for each posterior draw, shape (draws, triggers).

        Unlike p_astro, which rounds to 1, it keeps its precision for bright triggers. Each density is the rate above ρ
        times −d log rate / d log ρ.
        """
        signal, gaussian, heavy = self.draws.rates_above_hz(snr, self.threshold)
        signal = signal * self.draws.signal_index * self.draws.surviving_fraction(snr)
        gaussian = gaussian * 2 * self.draws.gaussian_slope * snr**2
        noise = gaussian + heavy * (self.draws.signal_index + self.draws.heavy_steepening)
        return noise / (signal + noise)

    def false_alarm_rate_hz(self, snr: np.ndarray) -> np.ndarray:
        """Return the posterior mean of the rate of noise triggers above each SNR."""
        _, gaussian, heavy = self.draws.rates_above_hz(snr, self.threshold)
        return (gaussian + heavy).mean(0)


def snr_bin_edges(threshold: float) -> np.ndarray:
    """Return the lower edges of the SNR bins. They are narrow near the threshold, and the last has no upper edge."""
    # The 61 edges are evenly spaced in log(1 + (ρ² − ρ₀²)/2), and the last lies at an SNR of about 570.
    return np.sqrt(threshold**2 + 2 * np.expm1(np.linspace(0, 12, 61)))


def _truncated(normal: np.ndarray, mean: float, sigma: float, lowest: float, highest: float) -> np.ndarray:
    """Transform standard normal values into those of a Gaussian truncated to the range `lowest` to `highest`."""
    low, high = ndtr((lowest - mean) / sigma), ndtr((highest - mean) / sigma)
    return mean + sigma * ndtri(low + (high - low) * ndtr(normal))


def _parameters(points: np.ndarray, threshold: float, prior: Pastro) -> Parameters:
    """Transform the sampler's points, of shape (draws, 8), into parameters.

    The points have a standard normal prior, so this transformation defines the parameters' priors. A parameter of the
    form m × exp(s × normal) is log-normal, with the median m and the scatter s in its natural logarithm.
    """
    normal = points.T[..., None]
    # The rate of Gaussian noise above the threshold in one class, from the search's number of independent trials.
    gaussian_hz = prior.trials_per_s * ndtr(-min(threshold, 8)) / _TYPICAL_CLASSES
    return Parameters(
        signal_hz=prior.signals_per_day / 86400 * np.exp(3 * normal[0]),
        signal_index=_truncated(normal[1], mean=1.5, sigma=0.7, lowest=0.3, highest=4),
        gaussian_hz=gaussian_hz * np.exp(2 * normal[2]),
        gaussian_slope=_truncated(normal[3], mean=0.47, sigma=0.1, lowest=0.2, highest=1),
        heavy_hz=_HEAVY_FRACTION * gaussian_hz * np.exp(2 * normal[4]),
        heavy_steepening=6 * np.exp(0.5 * normal[5]),
        turnover_snr=_truncated(normal[6], mean=5, sigma=1.5, lowest=-np.inf, highest=8),
        turnover_width=0.5 * np.exp(0.3 * normal[7]),
    )


class _MixtureChains(Chains):
    """The Markov chains for one class. The counts are binned in SNR, so the cost does not grow with the run."""

    def __init__(
        self,
        counts: np.ndarray,
        livetimes_s: tuple[float, float],
        threshold: float,
        prior: Pastro,
        rng: np.random.Generator,
    ) -> None:
        self._counts, self._livetimes_s, self._threshold, self._prior = counts, livetimes_s, threshold, prior
        self._edges = snr_bin_edges(threshold)
        self._centres = self._edges + np.diff(self._edges, append=self._edges[-1]) / 2
        # This matrix turns the rates above the edges into the rates within the bins.
        self._into_bins = np.eye(len(self._edges)) - np.eye(len(self._edges), k=-1)
        # The archive is the pool of points whose differences are the chains' moves. It starts as draws from the prior.
        archive = rng.normal(size=(ARCHIVE_SIZE, len(Parameters._fields)))
        super().__init__(archive[:CHAINS], archive, rng)

    def _log_likelihood(self, points: np.ndarray) -> np.ndarray:
        """Return the Poisson log likelihood of the on-time and the time-slid counts at each point."""
        parameters = _parameters(points, self._threshold, self._prior)
        signal, gaussian, heavy = parameters.rates_above_hz(self._edges, self._threshold)
        noise_hz = (gaussian + heavy) @ self._into_bins
        signal_hz = signal @ self._into_bins * parameters.surviving_fraction(self._centres)
        total = np.zeros(len(points))
        for counts, rate_hz, livetime_s in zip(
            self._counts, (signal_hz + noise_hz, noise_hz), self._livetimes_s, strict=True
        ):
            expected = rate_hz * livetime_s + 1e-100
            total += np.log(expected) @ counts - expected.sum(1)
        return total

    def run_batch(self, inverse_temperature: float) -> tuple[np.ndarray, np.ndarray]:
        """Take differential-evolution Metropolis steps, and return the points and their log likelihoods."""
        shape = STEPS_PER_BATCH, CHAINS
        first, second = self.archive[self.rng.integers(len(self.archive), size=(2, *shape))]
        moves = (second - first) * self.rng.choice([1, 0.6, 0.6, 0.3], (*shape, 1))
        # Moving only some of the parameters lets the chains follow the posterior's long tails, in which one kind of
        # noise is negligible.
        moves *= self.rng.uniform(size=moves.shape) < self.rng.choice([0.4, 1], (*shape, 1))
        moves += self.rng.normal(0, 1e-5, moves.shape)
        points, current = self.points, self._log_likelihood(self.points)
        walked, log_likelihoods = np.empty_like(moves), np.empty(shape)
        for step, tolerated_loss in enumerate(self.rng.exponential(size=shape)):
            proposed = points + moves[step]
            trial = self._log_likelihood(proposed)
            # This is the Metropolis test, in which minus the log of a uniform number is exponential. The last term is
            # the prior.
            accepted = tolerated_loss > inverse_temperature * (current - trial) + (proposed**2 - points**2).sum(1) / 2
            points, current = np.where(accepted[:, None], proposed, points), np.where(accepted, trial, current)
            walked[step], log_likelihoods[step] = points, current
        return walked, log_likelihoods


def fit_mixtures(
    on_time: np.ndarray,
    time_slid: np.ndarray,
    livetimes_s: tuple[float, float],
    threshold: float,
    prior: Pastro,
    seed: int,
) -> list[Mixture]:
    """Fit each class's on-time and time-slid counts, which have the shape (classes, bins of `snr_bin_edges`).

    `livetimes_s` gives the on-time and the time-slid live time.
    """
    rng, mixtures = np.random.default_rng(seed), []
    for counts in np.stack([on_time, time_slid], axis=1).astype(float):
        # The sampler sets its initial temperature from an SNR. The range of the log likelihood grows with the counts as
        # a burst's does with SNR², so a square root of the counts is passed.
        posterior = _MixtureChains(counts, livetimes_s, threshold, prior, rng).sample(
            np.sqrt(10 * counts.sum() + 1),
            first_batches=_FIRST_BATCHES,
            min_effective_samples=_MIN_EFFECTIVE_SAMPLES,
            max_r_hat=_MAX_R_HAT,
        )
        log_level = logging.INFO if posterior.r_hat <= _DOUBTFUL_R_HAT else logging.WARNING
        log.log(
            log_level,
            "a p_astro fit has R-hat %.3f and %.0f effective samples",
            posterior.r_hat,
            posterior.effective_samples,
        )
        draws = posterior.points[:, ::_KEPT_DRAW_STEP].reshape(-1, len(Parameters._fields))
        mixtures.append(Mixture(_parameters(draws, threshold, prior), threshold))
    return mixtures
