"""How often noise gives an event as loud: from like windows of the data, and from a model where those run out."""

from typing import NamedTuple

import numpy as np

_MODEL_SNR = 5.0
_ANCHOR_SHARE = 0.005
"""Among thousands of like windows the anchor lies deeper, where it is better measured."""


class Tail(NamedTuple):
    """The rate of noise events above an SNR falls as SNR^power × exp(−SNR²/2), like a Gaussian field's peaks."""

    power: float
    rate_hz: float
    """Above an SNR of 5."""

    def fall(self, from_snr: float, to_snr: float) -> float:
        """The ratio of the rates above two SNRs. Below the formula's peak the rate is taken not to fall."""
        from_snr, to_snr = np.maximum([from_snr, to_snr], np.sqrt(max(self.power, 1)))
        return float((to_snr / from_snr) ** self.power * np.exp(min((from_snr**2 - to_snr**2) / 2, 500)))


TOWARD_A_POSITION, WHOLE_SKY = Tail(1.3, 7.6e-4), Tail(1.2, 9.1e-3)
"""Fitted to Poisson noise in fourteen detectors, with the default settings."""


class Chance(NamedTuple):
    expected: float
    """Louder noise events in one like window."""
    basis: str


def chance_of(
    snr: float, like: np.ndarray, length_s: float, tail: Tail, anchor_rank: int, sample: np.ndarray | None = None
) -> Chance:
    """`like` holds the SNR of each like window of this length. `sample` may add those of a long window's own pieces.

    The rank of one window among N + 1 alike is uniform. So is the product of the anchor's rank and the model's fall.
    """
    sample = like if sample is None else sample
    louder, windows = np.count_nonzero(sample >= snr), len(sample)
    anchor_rank = max(anchor_rank, int(_ANCHOR_SHARE * windows))
    if windows < 2 * anchor_rank:
        modelled, basis = tail.rate_hz * length_s * tail.fall(_MODEL_SNR, snr), "model"
    elif louder >= anchor_rank:
        return Chance(-np.log1p(-min((1 + louder) / (1 + windows), 1 - 1e-12)), "like windows")
    else:
        anchor_snr = float(np.partition(sample, -anchor_rank)[-anchor_rank])
        modelled = -np.log1p(-anchor_rank / (1 + windows)) * tail.fall(anchor_snr, snr)
        basis = "like windows and model"
    # Real noise can have a heavier tail than the model, and what was seen of it counts.
    seen = -np.log1p(-np.count_nonzero(like >= snr) / (1 + len(like)))
    return Chance(max(modelled, seen), basis)


def at_least_one(expected: float) -> float:
    """The probability of an event, when so many are expected."""
    return float(-np.expm1(-expected))
