"""The air that limits and stacks allow for, which is the most that a ray past the Earth's limb can have crossed."""

from typing import NamedTuple

import numpy as np

from magnetrawl.config import Spectra
from magnetrawl.followups.scan import Scan
from magnetrawl.gbm import (
    TOP_OF_ATMOSPHERE_KM,
    atmospheric_column_g_cm2,
    atmospheric_transmission,
    lowest_ray_height_km,
)
from magnetrawl.search import BLOCK_S
from magnetrawl.timing import Intervals

_STEP_S = 0.1


class Stretch(NamedTuple):
    """Searched times at which the ray crossed the same air."""

    met: float
    """One of them, near their middle."""
    exposure_s: float
    column_g_cm2: float


def most_air_g_cm2(position_km: np.ndarray, j2000: np.ndarray, settings: Spectra) -> np.ndarray:
    """Give the columns along some rays. Heights are rounded to whole km, so that few responses serve a window."""
    heights_km = np.rint(lowest_ray_height_km(position_km, j2000)).clip(0, TOP_OF_ATMOSPHERE_KM)
    return atmospheric_column_g_cm2(heights_km) * (1 + settings.air_column_error)


def columns_at(scan: Scan, met: np.ndarray) -> np.ndarray:
    """Give the column toward a scan's position at some times."""
    assert scan.direction is not None
    return most_air_g_cm2(scan.section.attitude.position_km(met), scan.direction, scan.section.config.spectra)


def area_through_air_cm2(scan: Scan, met: float, column_g_cm2: float) -> np.ndarray:
    """Give the counts per unit photon fluence above the air, toward a scan's position, (searched spectra, groups)."""
    assert scan.direction is not None
    if not column_g_cm2:
        return scan.area_cm2(int(met // BLOCK_S * BLOCK_S))[0]
    section, transmission = scan.section, atmospheric_transmission(column_g_cm2)
    return section.directed.absorbed_cm2(section.edges_kev, section.attitude.at(met), scan.direction, transmission)


def stretches(scan: Scan, times: Intervals) -> list[Stretch]:
    """Divide some searched times by the air toward the position, which sets through all of it in half a minute."""
    longest = np.argmax(times.stops - times.starts)
    whole = Stretch((times.starts[longest] + times.stops[longest]) / 2, times.total_s, 0.0)
    if scan.direction is None:
        return [whole]
    pieces = [
        np.linspace(start_met, stop_met, int((stop_met - start_met) / _STEP_S) + 2)
        for start_met, stop_met in zip(times.starts, times.stops, strict=True)
    ]
    met = np.concatenate([(edges[1:] + edges[:-1]) / 2 for edges in pieces])
    lengths_s, columns = np.concatenate([np.diff(edges) for edges in pieces]), columns_at(scan, met)
    if not columns.any():
        return [whole]
    rows_by_column = {float(column): np.flatnonzero(columns == column) for column in np.unique(columns)}
    return [
        Stretch(met[rows[len(rows) // 2]], lengths_s[rows].sum(), column) for column, rows in rows_by_column.items()
    ]
