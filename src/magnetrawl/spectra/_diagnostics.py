"""Convergence diagnostics of MCMC chains: the bulk effective sample size and the rank-normalized split R-hat.

Both follow Vehtari et al. (2021). ArviZ gives the same numbers, but takes a third as long as a whole localization.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri


@cache
def _scores_by_twice_the_rank(count: int) -> np.ndarray:
    """Tabulate the normal quantile of each rank among `count` draws, in steps of half a rank to allow for ties."""
    return ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Replace one parameter's draws by the normal quantiles of their ranks. Equal draws get their mean rank."""
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    return _scores_by_twice_the_rank(draws.size)[2 * np.cumsum(ties) - ties - 1][which]


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each parameter's within-chain and total variance, given draws of shape (parameters, chains, draws)."""
    within = chains.var(2, ddof=1).mean(1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(2).var(1, ddof=1)


def _correlation_time(correlation: np.ndarray) -> float:
    """Sum an autocorrelation function into a correlation time, by Geyer's initial monotone sequence."""
    pairs = correlation[: (len(correlation) - 1) // 2 * 2].reshape(-1, 2).sum(1)
    last = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    return float(-1 + 2 * np.minimum.accumulate(pairs[:last]).sum() + max(correlation[2 * last], 0))


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """Measure how well MCMC chains have converged.

    Parameters
    ----------
    draws
        The samples, (parameters, chains, draws).

    Returns
    -------
    effective_samples, r_hat
        The smallest effective sample size and the largest R-hat of any parameter. They are 0 and infinity if a
        parameter varies within no chain.
    """
    length = draws.shape[2] // 2
    # Each chain is split in two, so that a drift within one chain shows as a disagreement between its halves.
    halves = np.concatenate([draws[..., :length], draws[..., -length:]], axis=1)
    bulk = np.array([_normal_scores(values) for values in halves])
    tails = np.array([_normal_scores(abs(values - np.median(values))) for values in halves])
    within, overall = _variances(np.concatenate([bulk, tails]))
    if not within.all():
        return 0.0, np.inf

    # The autocovariance of the chains is the Fourier transform of their power spectrum.
    power = abs(np.fft.rfft(bulk - bulk.mean(2, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(1))[:, :length] / length
    correlation = 1 - (within[: len(bulk), None] - covariance) / overall[: len(bulk), None]
    correlation[:, 0] = 1
    # The last term limits the effective size of N draws to N log10(N), as in Stan and ArviZ.
    longest = max(*map(_correlation_time, correlation), 1 / np.log10(bulk[0].size))
    return bulk[0].size / longest, float(np.sqrt(overall / within).max())
