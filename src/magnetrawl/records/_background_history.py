"""The search's background and Fermi's attitude through a day, from which its sensitivity follows without the events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from magnetrawl.timing import Intervals

_CELL_S = 60
"""The sky turns by 4° in this time."""
_BRIDGED_GAP_S = 1


def history_intervals(searched: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """The starts and stops in MET of pieces of searched time, each within one minute and without a gap of a second."""
    if not len(searched):
        return np.empty(0), np.empty(0)
    stretches = searched.padded(_BRIDGED_GAP_S / 2).padded(-_BRIDGED_GAP_S / 2)
    minutes_met = np.arange(searched.starts[0] // _CELL_S, searched.stops[-1] / _CELL_S + 1) * _CELL_S
    cells = stretches & Intervals(minutes_met[:-1], minutes_met[1:])
    return cells.starts, cells.stops


@dataclass(frozen=True)
class BackgroundHistory:
    """Cells along the first axis. The table `DAY_LIVETIME` describes each field."""

    span_met: np.ndarray
    live_s: np.ndarray
    position_km: np.ndarray
    quaternion: np.ndarray
    background_hz: np.ndarray
    edges_kev: np.ndarray

    @classmethod
    def columns(cls, parts: Sequence[Self]) -> dict[str, np.ndarray]:
        """Those of a day's row, from the tracks of its chunks."""
        return {
            f"track_{field.name}": np.concatenate([np.empty(0), *(getattr(part, field.name).ravel() for part in parts)])
            for field in fields(cls)
        }

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self | None:
        """None for a day without searched time, or one that an older version searched."""
        if (live_s := row.get("track_live_s")) is None or not len(live_s):
            return None
        arrays = {field.name: np.reshape(row[f"track_{field.name}"], (len(live_s), -1)) for field in fields(cls)}
        return cls(**arrays | {"live_s": np.asarray(live_s), "position_km": arrays["position_km"].reshape(-1, 2, 3)})
