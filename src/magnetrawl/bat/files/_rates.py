"""Read BAT's continuous count rates, which have 64 ms bins in four energy bands or 1 s bins in one band."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from scipy.ndimage import binary_dilation

from magnetrawl.bat.files._clock import clock_offset_s
from magnetrawl.errors import InputError
from magnetrawl.files import open_fits


@dataclass(frozen=True)
class Rates:
    """The time bins of one BAT rate file."""

    start_met: np.ndarray
    """The start of each bin that has data, on Fermi's clock."""
    counts: np.ndarray
    """The counts, (bins, bands)."""
    bin_s: float

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a rate file, dropping the bins in which BAT was not counting and their neighbours."""
        file = open_fits(path, "BAT rate")
        header = file.header("RATE")
        time_s, counts = file.column("RATE", "TIME"), file.column("RATE", "COUNTS")
        if not isinstance(bin_s := header.get("TIMEDEL"), int | float) or bin_s <= 0:
            raise InputError(path, "has no positive TIMEDEL")
        time_s, rows = np.unique(time_s, return_index=True)
        counts = counts[rows] if counts.ndim == 2 else counts[rows, None]
        # BAT writes zeros while it is not counting, and the bins on either side are only partly exposed.
        blank = ~(counts.sum(1) > 0) | (counts < 0).any(1)
        live = np.isfinite(time_s) & ~(binary_dilation(blank) if len(blank) else blank)
        # TIMEPIXR says where in a bin its time stamp lies: 0 is the start, and 0.5 the middle.
        start_met = time_s[live] - header.get("TIMEPIXR", 0) * bin_s + clock_offset_s(path, header)
        return cls(start_met, counts[live], bin_s)

    def covers(self, met: float) -> bool:
        """Return True if a time lies in a bin that has data."""
        row = np.searchsorted(self.start_met, met, "right") - 1
        # The extra 1% keeps rounding errors in the time stamps from opening gaps between adjacent bins.
        return bool(row >= 0 and met - self.start_met[row] < 1.01 * self.bin_s)

    def segment(self, met: float, half_width_s: float, max_gap_s: float) -> tuple[float, np.ndarray]:
        """Return the start time and the counts of the continuous segment of data around a time that the rates cover.

        The segment ends `half_width_s` from that time, or at a gap longer than `max_gap_s`. Shorter gaps are filled
        with NaN, so that the bins are evenly spaced.
        """
        rows = slice(*np.searchsorted(self.start_met, [met - half_width_s, met + half_width_s]))
        start_met, counts = self.start_met[rows], self.counts[rows]
        segment_number = np.cumsum(np.diff(start_met, prepend=start_met[0]) > max_gap_s + self.bin_s)
        joined = segment_number == segment_number[np.searchsorted(start_met, met, "right") - 1]
        first_met = start_met[joined][0]
        bins = np.round((start_met[joined] - first_met) / self.bin_s).astype(int)
        grid = np.full((bins[-1] + 1, counts.shape[1]), np.nan)
        grid[bins] = counts[joined]
        return first_met, grid
