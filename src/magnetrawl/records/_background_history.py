"""The background history: the search's background and Fermi's position and attitude, about once a minute.

The search stores it with each day's live time, so that the sensitivity can be computed later without reading the events
again.

MET is Fermi's mission elapsed time, in seconds. A channel group is a range of energy channels of one detector. A chunk
is the 15 minutes of a day that are searched together.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from magnetrawl.timing import Intervals

_INTERVAL_S = 60
"""The longest interval of the history. Fermi turns by about 4° in this time."""
_BRIDGED_GAP_S = 1
"""A shorter gap in the searched time does not end an interval."""


def history_intervals(searched: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Split the searched time into the intervals of the background history.

    Each interval lies within one minute of MET. A gap shorter than a second does not end an interval.

    Parameters
    ----------
    searched
        The searched times, in MET.

    Returns
    -------
    starts_met, stops_met : numpy.ndarray
        The start and stop of each interval, in MET.
    """
    if not len(searched):
        return np.empty(0), np.empty(0)
    # Widening the intervals joins those across a short gap, and narrowing them again restores the outer ends.
    segments = searched.padded(_BRIDGED_GAP_S / 2).padded(-_BRIDGED_GAP_S / 2)
    minutes_met = np.arange(searched.starts[0] // _INTERVAL_S, searched.stops[-1] / _INTERVAL_S + 1) * _INTERVAL_S
    intervals = segments & Intervals(minutes_met[:-1], minutes_met[1:])
    return intervals.starts, intervals.stops


@dataclass(frozen=True)
class BackgroundHistory:
    """The conditions of the search in each of the intervals of `history_intervals`.

    The first axis of every array runs over the intervals. The table `DAY_LIVETIME` stores each field with the prefix
    `track_`.
    """

    span_met: np.ndarray
    """The start and stop of each interval, (intervals, 2)."""
    live_s: np.ndarray
    """The time that was searched in each interval."""
    position_km: np.ndarray
    """Fermi's J2000 position at the start and at the stop of each interval."""
    quaternion: np.ndarray
    """Fermi's attitude in the middle of each interval, with the scalar last."""
    background_hz: np.ndarray
    """The background rate, (intervals, channel groups). It is zero where a detector was off."""
    edges_kev: np.ndarray
    """The energy edges of the channel groups, for one detector after another."""

    @classmethod
    def columns(cls, parts: Sequence[Self]) -> dict[str, np.ndarray]:
        """Join the histories of a day's chunks, and return them as flattened columns of `DAY_LIVETIME`."""
        return {
            f"track_{field.name}": np.concatenate([np.empty(0), *(getattr(part, field.name).ravel() for part in parts)])
            for field in fields(cls)
        }

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self | None:
        """Read the history from a row of `DAY_LIVETIME`.

        Return None if no time was searched, or if the row comes from an early version of magnetrawl that stored no
        history.
        """
        if (live_s := row.get("track_live_s")) is None or not len(live_s):
            return None
        arrays = {field.name: np.reshape(row[f"track_{field.name}"], (len(live_s), -1)) for field in fields(cls)}
        return cls(**arrays | {"live_s": np.asarray(live_s), "position_km": arrays["position_km"].reshape(-1, 2, 3)})
