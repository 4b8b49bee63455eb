"""Independent events. The pulses of one transient share a position error, and are one piece of evidence."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from magnetrawl.config import Clustering
from magnetrawl.sky import AREA90_PER_VARIANCE, directions_of, normalized, ra_dec_deg, statistical_variance_deg2

_LEAST_VARIANCE_DEG2 = 1e-6


@dataclass
class _Transient:
    """One that may still gain a pulse. Plain floats keep the loop over a busy month quick."""

    number: int
    first_met: float
    weight: float = 0
    weighted_direction: tuple[float, ...] = (0, 0, 0)

    def add(self, direction: list[float], variance_deg2: float) -> None:
        self.weight += 1 / variance_deg2
        pairs = zip(self.weighted_direction, direction, strict=True)
        self.weighted_direction = tuple(total + part / variance_deg2 for total, part in pairs)

    def chi_squared(self, direction: list[float], variance_deg2: float) -> float:
        (x, y, z), (own_x, own_y, own_z) = direction, self.weighted_direction
        cosine = (x * own_x + y * own_y + z * own_z) / math.hypot(own_x, own_y, own_z)
        return math.degrees(math.acos(max(min(cosine, 1), -1))) ** 2 / (variance_deg2 + 1 / self.weight)


def _variance_deg2(bursts: pd.DataFrame, default_error_deg: float) -> np.ndarray:
    return statistical_variance_deg2(bursts, default_error_deg).clip(min=_LEAST_VARIANCE_DEG2)


def number_events(bursts: pd.DataFrame, settings: Clustering, default_error_deg: float) -> np.ndarray:
    """Each burst's event, for bursts with positions, in order of time."""
    limit = -2 * math.log(1 - settings.transient_level)
    # Pulses differ in spectrum, so their systematic errors may differ too. Joining too many only weakens a claim.
    systematic_deg2 = 2 * settings.systematic_error_deg**2
    directions, variances_deg2 = directions_of(bursts, "ra_max", "dec_max"), _variance_deg2(bursts, default_error_deg)
    numbers, count = [], 0
    ongoing: list[_Transient] = []
    for met, direction, variance_deg2 in zip(
        bursts["met"].tolist(), directions.tolist(), variances_deg2.tolist(), strict=True
    ):
        ongoing = [each for each in ongoing if met - each.first_met < settings.transient_s]
        misfits = [each.chi_squared(direction, variance_deg2 + systematic_deg2) for each in ongoing]
        if misfits and min(misfits) <= limit:
            transient = ongoing[misfits.index(min(misfits))]
        else:
            transient = _Transient(count, met)
            ongoing.append(transient)
            count += 1
        transient.add(direction, variance_deg2)
        numbers.append(transient.number)
    return np.array(numbers, int)


def event_rows(bursts: pd.DataFrame) -> np.ndarray:
    """Each burst's row in `events_of`. In a table without event numbers, each burst is its own."""
    if "event" not in bursts or bursts["event"].isna().any():
        return np.arange(len(bursts))
    return pd.factorize(bursts["event"])[0]


def count_events(bursts: pd.DataFrame) -> int:
    return int(event_rows(bursts).max(initial=-1)) + 1


def events_of(bursts: pd.DataFrame, default_error_deg: float) -> pd.DataFrame:
    """Each event's first burst, with `n_pulses` and the weighted mean position and statistical error of them all."""
    rows, weight = event_rows(bursts), 1 / _variance_deg2(bursts, default_error_deg)
    firsts = bursts.iloc[np.unique(rows, return_index=True)[1]].reset_index(drop=True)
    summed = [np.bincount(rows, weight * axis) for axis in directions_of(bursts, "ra_max", "dec_max").T]
    ra, dec = ra_dec_deg(normalized(np.column_stack(summed).astype(float)))
    area90_deg2 = AREA90_PER_VARIANCE / np.bincount(rows, weight)
    return firsts.assign(ra_max=ra, dec_max=dec, area90_deg2=area90_deg2, n_pulses=np.bincount(rows))
