"""Group triggers into independent transients.

One transient, such as a gamma-ray burst with several pulses, can give several triggers within a short time. These share
a position error, so they count as one piece of evidence for a source. The column `event` numbers the transients.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from magnetrawl.config import Clustering
from magnetrawl.sky import AREA90_PER_VARIANCE, directions_of, normalized, ra_dec_deg, statistical_variance_deg2

_MIN_VARIANCE_DEG2 = 1e-6
"""The lower limit on a position's variance, whose inverse is used as a weight."""


@dataclass
class _Transient:
    """A transient that later triggers may still join, with the running weighted sum of their directions.

    It uses plain floats, which are faster than NumPy in a loop over many triggers.
    """

    number: int
    first_met: float
    weight: float = 0
    weighted_direction: tuple[float, ...] = (0, 0, 0)

    def add(self, direction: list[float], variance_deg2: float) -> None:
        """Add a trigger's direction to the sum, weighted by the inverse of its variance."""
        self.weight += 1 / variance_deg2
        pairs = zip(self.weighted_direction, direction, strict=True)
        self.weighted_direction = tuple(total + part / variance_deg2 for total, part in pairs)

    def chi_squared(self, direction: list[float], variance_deg2: float) -> float:
        """Return the χ² of the angle between a trigger's direction and the transient's mean direction."""
        (x, y, z), (own_x, own_y, own_z) = direction, self.weighted_direction
        cosine = (x * own_x + y * own_y + z * own_z) / math.hypot(own_x, own_y, own_z)
        return math.degrees(math.acos(max(min(cosine, 1), -1))) ** 2 / (variance_deg2 + 1 / self.weight)


def _variance_deg2(bursts: pd.DataFrame, default_error_deg: float) -> np.ndarray:
    """Return each burst's statistical position variance, kept above zero so that its inverse is finite."""
    return statistical_variance_deg2(bursts, default_error_deg).clip(min=_MIN_VARIANCE_DEG2)


def number_transients(bursts: pd.DataFrame, settings: Clustering, default_error_deg: float) -> np.ndarray:
    """Return the number of the transient that each burst belongs to.

    The bursts must have positions and be in order of time. A burst joins the best-matching transient that began less
    than `transient_s` earlier, if their positions agree at `transient_level`. Otherwise it begins a new transient.
    """
    # This is the quantile of χ² with two degrees of freedom at the probability `transient_level`.
    max_chi_squared = -2 * math.log(1 - settings.transient_level)
    # Pulses differ in spectrum, so their systematic errors may differ too, and both errors are counted. Joining too
    # many triggers is the safe mistake, because it only leaves a possible new source with less evidence.
    systematic_deg2 = 2 * settings.systematic_error_deg**2
    directions, variances_deg2 = directions_of(bursts, "ra_max", "dec_max"), _variance_deg2(bursts, default_error_deg)
    numbers, count = [], 0
    ongoing: list[_Transient] = []
    for met, direction, variance_deg2 in zip(
        bursts["met"].tolist(), directions.tolist(), variances_deg2.tolist(), strict=True
    ):
        ongoing = [earlier for earlier in ongoing if met - earlier.first_met < settings.transient_s]
        chi_squares = [earlier.chi_squared(direction, variance_deg2 + systematic_deg2) for earlier in ongoing]
        if chi_squares and min(chi_squares) <= max_chi_squared:
            transient = ongoing[chi_squares.index(min(chi_squares))]
        else:
            transient = _Transient(count, met)
            ongoing.append(transient)
            count += 1
        transient.add(direction, variance_deg2)
        numbers.append(transient.number)
    return np.array(numbers, int)


def transient_rows(bursts: pd.DataFrame) -> np.ndarray:
    """Return each burst's row in the table of `transients_of`.

    If the column `event` is absent or has a null, every burst counts as a transient of its own.
    """
    if "event" not in bursts or bursts["event"].isna().any():
        return np.arange(len(bursts))
    return pd.factorize(bursts["event"])[0]


def count_transients(bursts: pd.DataFrame) -> int:
    """Return the number of independent transients among the bursts."""
    return int(transient_rows(bursts).max(initial=-1)) + 1


def transients_of(bursts: pd.DataFrame, default_error_deg: float) -> pd.DataFrame:
    """Return a table with one row for each transient.

    The row is that of the transient's first burst. Its position and statistical 90% area are replaced by those of the
    inverse-variance weighted mean of all the transient's bursts, and `n_pulses` counts these bursts.
    """
    rows, weight = transient_rows(bursts), 1 / _variance_deg2(bursts, default_error_deg)
    first_bursts = bursts.iloc[np.unique(rows, return_index=True)[1]].reset_index(drop=True)
    weighted_sums = [np.bincount(rows, weight * axis) for axis in directions_of(bursts, "ra_max", "dec_max").T]
    ra, dec = ra_dec_deg(normalized(np.column_stack(weighted_sums).astype(float)))
    area90_deg2 = AREA90_PER_VARIANCE / np.bincount(rows, weight)
    return first_bursts.assign(ra_max=ra, dec_max=dec, area90_deg2=area90_deg2, n_pulses=np.bincount(rows))
