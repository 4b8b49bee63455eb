"""Estimate how often noise alone gives a candidate with at least a given SNR.

The estimate is the candidate's rank among the off-source windows. Where too few of those reach its SNR, a model of the
noise distribution's tail extrapolates from them.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. A candidate is a peak of the SNR in the on-source window. Its ranking SNR includes
a penalty for short durations, of which more are tried.
"""

from typing import NamedTuple

import numpy as np

_MODEL_SNR = 5.0
"""The SNR at which the model of the tail is normalized."""
_REFERENCE_FRACTION = 0.005
"""At least this fraction of the off-source windows lies above the SNR from which the model extrapolates. With thousands
of windows, that makes the starting point better measured than a fixed rank would.
"""


class NoiseTail(NamedTuple):
    """A model of the rate of noise peaks above an SNR: SNR^power × exp(−SNR²/2), as for a Gaussian random field."""

    power: float
    rate_hz: float
    """The rate of noise peaks above an SNR of 5."""

    def rate_ratio(self, from_snr: float, to_snr: float) -> float:
        """Return the rate above `to_snr` over the rate above `from_snr`. Below the formula's peak the rate is flat."""
        from_snr, to_snr = np.maximum([from_snr, to_snr], np.sqrt(max(self.power, 1)))
        return float((to_snr / from_snr) ** self.power * np.exp(min((from_snr**2 - to_snr**2) / 2, 500)))


TOWARD_A_POSITION, WHOLE_SKY = NoiseTail(power=1.3, rate_hz=7.6e-4), NoiseTail(power=1.2, rate_hz=9.1e-3)
"""The tails for the two kinds of search, fitted to Poisson noise in fourteen detectors with the default settings."""


class FalseAlarms(NamedTuple):
    """The expected number of false alarms at an SNR, and how it was estimated."""

    expected: float
    """The mean number of noise peaks with at least this SNR in one off-source window."""
    basis: str
    """The value of the column `noise_from`, in which "like windows" means the off-source windows."""


def expected_false_alarms(
    snr: float,
    off_source_snrs: np.ndarray,
    length_s: float,
    tail: NoiseTail,
    reference_rank: int,
    sample: np.ndarray | None = None,
) -> FalseAlarms:
    """Estimate the mean number of noise peaks with at least a given SNR in one off-source window.

    If the on-source window contains only noise, its rank among itself and N off-source windows is uniformly
    distributed, so the rank gives a p-value. That stays true when the model extrapolates from a window of fixed rank.

    Parameters
    ----------
    snr
        The candidate's ranking SNR.
    off_source_snrs
        The highest ranking SNR in each off-source window.
    length_s
        The length of one off-source window.
    tail
        The model of the noise distribution's tail.
    reference_rank
        The model takes over above the SNR of this rank. With fewer than twice as many windows, only the model is used.
    sample
        The SNRs to rank among, if pieces of a long on-source window are to count beside the off-source windows.

    Returns
    -------
    FalseAlarms
        The expected number, and what it is based on.
    """
    sample = off_source_snrs if sample is None else sample
    n_higher, n_windows = np.count_nonzero(sample >= snr), len(sample)
    reference_rank = max(reference_rank, int(_REFERENCE_FRACTION * n_windows))
    if n_windows < 2 * reference_rank:
        modelled, basis = tail.rate_hz * length_s * tail.rate_ratio(_MODEL_SNR, snr), "model"
    elif n_higher >= reference_rank:
        # A probability p of at least one peak corresponds to a Poisson mean of −ln(1 − p).
        return FalseAlarms(-np.log1p(-min((1 + n_higher) / (1 + n_windows), 1 - 1e-12)), "like windows")
    else:
        reference_snr = float(np.partition(sample, -reference_rank)[-reference_rank])
        modelled = -np.log1p(-reference_rank / (1 + n_windows)) * tail.rate_ratio(reference_snr, snr)
        basis = "like windows and model"
    # Real noise can have a heavier tail than the model, so the result is never below what was observed off source.
    observed = -np.log1p(-np.count_nonzero(off_source_snrs >= snr) / (1 + len(off_source_snrs)))
    return FalseAlarms(max(modelled, observed), basis)


def at_least_one(expected: float) -> float:
    """Return the Poisson probability of at least one occurrence, given the expected number."""
    return float(-np.expm1(-expected))
