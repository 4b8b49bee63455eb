"""Allow for absorption by the atmosphere in the upper limits and stacks of a source near the Earth's limb.

To keep the limits conservative, these functions assume the largest plausible column density along the line of sight.

A stack is the sum of several follow-ups' windows, the time intervals that were searched. A scan is the search of 128 s
of data toward one position, or over the whole sky.
"""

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
"""The column density is evaluated at least this often during the searched times."""


class ColumnDensityBin(NamedTuple):
    """The searched times during which the line of sight crossed the same atmospheric column density."""

    met: float
    """A representative time, near the middle of these times."""
    exposure_s: float
    column_g_cm2: float


def max_column_g_cm2(position_km: np.ndarray, j2000: np.ndarray, settings: Spectra) -> np.ndarray:
    """Return the largest plausible atmospheric column density from Fermi's positions toward some directions.

    The height at which each ray passes the Earth is rounded to whole km, so that a window needs only a few responses.
    """
    heights_km = np.rint(lowest_ray_height_km(position_km, j2000)).clip(0, TOP_OF_ATMOSPHERE_KM)
    return atmospheric_column_g_cm2(heights_km) * (1 + settings.air_column_error)


def column_densities_at(scan: Scan, met: np.ndarray) -> np.ndarray:
    """Return the largest plausible column density toward a scan's position at some times, in g/cm²."""
    assert scan.direction is not None
    return max_column_g_cm2(scan.chunk.attitude.position_km(met), scan.direction, scan.chunk.config.spectra)


def absorbed_area_cm2(scan: Scan, met: float, column_g_cm2: float) -> np.ndarray:
    """Return the effective area toward a scan's position, reduced by the atmosphere's absorption.

    It is the counts per unit photon fluence before absorption, with shape (searched spectra, channel groups).
    """
    assert scan.direction is not None
    if not column_g_cm2:
        return scan.area_cm2(int(met // BLOCK_S * BLOCK_S))[0]
    # The absorption depends on energy, so the spectra are folded through the response again.
    chunk, transmission = scan.chunk, atmospheric_transmission(column_g_cm2)
    return chunk.directed.absorbed_cm2(chunk.edges_kev, chunk.attitude.at(met), scan.direction, transmission)


def column_density_bins(scan: Scan, times: Intervals) -> list[ColumnDensityBin]:
    """Group some searched times by the atmospheric column density toward the scan's position.

    A setting source passes behind the whole atmosphere in about half a minute, so the column can change within a
    window.
    """
    longest = np.argmax(times.stops - times.starts)
    whole = ColumnDensityBin((times.starts[longest] + times.stops[longest]) / 2, times.total_s, 0.0)
    # A search of the whole sky has no single line of sight. Its absorption is applied later, pixel by pixel.
    if scan.direction is None:
        return [whole]
    pieces = [
        np.linspace(start_met, stop_met, int((stop_met - start_met) / _STEP_S) + 2)
        for start_met, stop_met in zip(times.starts, times.stops, strict=True)
    ]
    met = np.concatenate([(edges[1:] + edges[:-1]) / 2 for edges in pieces])
    lengths_s, columns = np.concatenate([np.diff(edges) for edges in pieces]), column_densities_at(scan, met)
    if not columns.any():
        return [whole]
    rows_by_column = {float(column): np.flatnonzero(columns == column) for column in np.unique(columns)}
    return [
        ColumnDensityBin(met[rows[len(rows) // 2]], lengths_s[rows].sum(), column)
        for column, rows in rows_by_column.items()
    ]
