"""The minutes of data around a trigger, in which whatever else is going on shows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from magnetrawl.search.background import BACKGROUND_BINS_PER_S, Background, Cells

REACH_S = 300
BLOCK_S = 10
_BLOCK_CELLS = BLOCK_S * BACKGROUND_BINS_PER_S


@dataclass(frozen=True)
class Context:
    """Cells of a tenth of a second, in whole blocks. The middle block is centred on the trigger's second."""

    first_met: int
    cells: Cells

    @classmethod
    def around(cls, met: float, background: Background) -> Self:
        first_met = math.floor(met) - REACH_S - BLOCK_S // 2
        first = first_met - background.first_met
        return cls(first_met, background.cells.between(first, first + 2 * REACH_S + BLOCK_S))

    @property
    def block_met(self) -> np.ndarray:
        """The centre of each block."""
        return self.first_met + BLOCK_S * (np.arange(len(self.cells.counts) // _BLOCK_CELLS) + 0.5)

    @cached_property
    def levels_hz(self) -> np.ndarray:
        """The slow background, (blocks, groups), and NaN where a detector was off for half a block.

        It comes from the quieter half of each block's seconds, so that a storm of bursts does not raise it.
        """
        shape = (-1, BLOCK_S, self.cells.counts.shape[1])
        counts, live_cells = self.cells.counts_in_second.reshape(shape), self.cells.live_in_second.reshape(shape)
        total_live = live_cells.sum(2)
        rate = np.where(total_live > 0, counts.sum(2) / np.maximum(total_live, 1), np.inf)
        quieter = np.arange(len(rate))[:, None], np.argsort(rate, axis=1, kind="stable")[:, : BLOCK_S // 2]
        exposure_s = live_cells[quieter].sum(1) / BACKGROUND_BINS_PER_S
        levels_hz = counts[quieter].sum(1) / np.maximum(exposure_s, 1)
        return np.where(exposure_s >= BLOCK_S / 4, levels_hz, np.nan)
