"""The background counts of each second in all 128 energy channels, from which a cut-out's background is fitted.

The search itself needs only channel groups (broad ranges of channels), so these spectra are binned only when a trigger
first needs them.

A cut-out is the stored events around a trigger, with their background. A background bin is a time bin of 0.1 s in which
the detector was recording and no burst was found.
"""

import numpy as np

from magnetrawl.gbm import CHANNELS, DETECTORS, binned_spectra
from magnetrawl.search.background._excluded_bins import BACKGROUND_BINS_PER_S
from magnetrawl.search.data import Recording

_SECONDS_AT_ONCE = 8


class BackgroundSpectra:
    """Bins and caches the counts in background bins, by second and channel.

    `is_background` marks the background bins of each detector, (bins, detectors). Seconds are counted from the first
    bin.
    """

    def __init__(self, recording: Recording, bin_edges_met: np.ndarray, is_background: np.ndarray) -> None:
        self._recording, self._bin_edges_met, self._is_background = recording, bin_edges_met, is_background
        self._blocks: dict[int, np.ndarray] = {}

    def _block(self, number: int) -> np.ndarray:
        """Return the background counts in one block of `_SECONDS_AT_ONCE` seconds, (seconds, detectors × channels)."""
        if number not in self._blocks:
            first, stop = (
                number * _SECONDS_AT_ONCE * BACKGROUND_BINS_PER_S,
                (number + 1) * _SECONDS_AT_ONCE * BACKGROUND_BINS_PER_S,
            )
            edges_met, is_background = self._bin_edges_met[first : stop + 1], self._is_background[first:stop]
            counts = np.zeros((_SECONDS_AT_ONCE, len(DETECTORS), CHANNELS), "f4")
            # A piece is the events of one detector and file, and its `live` are the times that it covers.
            for piece in self._recording.pieces:
                if len((part := piece.between(edges_met[0], edges_met[-1])).live):
                    detector = DETECTORS.index(piece.detector)
                    in_bins = binned_spectra(part.unpacked(), edges_met) * is_background[:, detector, None]
                    counts[: len(is_background) // BACKGROUND_BINS_PER_S, detector] += in_bins.reshape(
                        -1, BACKGROUND_BINS_PER_S, CHANNELS
                    ).sum(1)
            self._blocks[number] = counts.reshape(_SECONDS_AT_ONCE, -1)
        return self._blocks[number]

    def moments(self, first_second: int, stop_second: int) -> np.ndarray:
        """Return the sums over seconds t of the counts and of the counts × t, (2, detectors × channels)."""
        sums = np.zeros((2, len(DETECTORS) * CHANNELS))
        for number in range(first_second // _SECONDS_AT_ONCE, -(-stop_second // _SECONDS_AT_ONCE)):
            second = number * _SECONDS_AT_ONCE + np.arange(_SECONDS_AT_ONCE, dtype=float)
            is_inside = (second >= first_second) & (second < stop_second)
            sums += np.array([is_inside, is_inside * second]) @ self._block(number)
        return sums
