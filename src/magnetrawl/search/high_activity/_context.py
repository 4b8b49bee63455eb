"""The ten minutes of data around a trigger, in which solar flares, pulsars and background rises are looked for.

A group is a range of energy channels of one detector. MET is Fermi's mission elapsed time, in seconds.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from magnetrawl.search.background import BACKGROUND_BINS_PER_S, Background, BinnedCounts

REACH_S = 300
"""The light curves extend about this many seconds before and after the trigger."""
BLOCK_S = 10
_BINS_PER_BLOCK = BLOCK_S * BACKGROUND_BINS_PER_S


@dataclass(frozen=True)
class Context:
    """The light curves around a trigger, divided into blocks of 10 s. The middle block is centred on the trigger's
    second.
    """

    first_met: int
    """The time at which the first block begins."""
    binned: BinnedCounts
    """The counts in bins of 0.1 s."""

    @classmethod
    def around(cls, met: float, background: Background) -> Self:
        """Take the light curves within about `REACH_S` of a time."""
        first_met = math.floor(met) - REACH_S - BLOCK_S // 2
        first = first_met - background.first_met
        return cls(first_met, background.binned.between(first, first + 2 * REACH_S + BLOCK_S))

    @property
    def block_met(self) -> np.ndarray:
        """The central time of each block."""
        return self.first_met + BLOCK_S * (np.arange(len(self.binned.counts) // _BINS_PER_BLOCK) + 0.5)

    @cached_property
    def slow_rates_hz(self) -> np.ndarray:
        """The slowly varying count rate in each block, (blocks, groups). It is NaN where a detector has too little
        data.

        It comes from the half of each block's seconds with the lowest rates, so that a burst storm does not raise it.
        """
        shape = (-1, BLOCK_S, self.binned.counts.shape[1])
        counts, live_bins = self.binned.counts_in_second.reshape(shape), self.binned.live_in_second.reshape(shape)
        total_live = live_bins.sum(2)
        rate = np.where(total_live > 0, counts.sum(2) / np.maximum(total_live, 1), np.inf)
        lower_half = np.arange(len(rate))[:, None], np.argsort(rate, axis=1, kind="stable")[:, : BLOCK_S // 2]
        exposure_s = live_bins[lower_half].sum(1) / BACKGROUND_BINS_PER_S
        slow_rates_hz = counts[lower_half].sum(1) / np.maximum(exposure_s, 1)
        return np.where(exposure_s >= BLOCK_S / 4, slow_rates_hz, np.nan)
