"""The template bank of the search (paper Sec. 2.2), and its storage as a table.

A template is the pattern of counts that a burst of one spectrum and direction gives in all detectors and energies.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from magnetrawl.gbm import DETECTORS, NAI, Groups
from magnetrawl.tables import BANK, read_table, write_table

BAND_EDGES_KEV = {name: np.geomspace(*((4, 2000) if name in NAI else (100, 50000)), 49) for name in DETECTORS}
"""The edges of the bands of measured energy in which the bank is stored, by detector. The counts in the channel groups
of any data file are interpolated from these bands.
"""


@dataclass(frozen=True)
class Bank:
    """The template bank. The first axis of every array runs over the templates, and the table `BANK` describes the
    fields in full.
    """

    alpha: np.ndarray
    """The low-energy photon index of the Band spectrum."""
    beta: np.ndarray
    """The high-energy photon index of the Band spectrum."""
    epeak_kev: np.ndarray
    direction: np.ndarray
    """The unit vector toward the source, in the spacecraft's frame."""
    earth: np.ndarray
    """The unit vector toward the Earth's centre, in the spacecraft's frame."""
    area_cm2: np.ndarray
    """The counts per unit photon fluence in each detector and band of `BAND_EDGES_KEV`."""

    def __len__(self) -> int:
        return len(self.alpha)

    def __getitem__(self, rows: int | np.ndarray) -> "Bank":
        return Bank(*(getattr(self, name)[rows] for name in BANK.names))

    def grouped_cm2(self, groups: Groups, group_edges_kev: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the counts per unit photon fluence in the given channel groups (ranges of each detector's channels),
        (templates, groups).

        The result is zero for a detector that is missing from `group_edges_kev`.
        """
        by_detector = self.area_cm2.reshape(len(self), len(DETECTORS), -1)
        grouped = np.zeros((len(self), len(groups)), "f4")
        for detector, edges_kev in group_edges_kev.items():
            bands_kev = BAND_EDGES_KEV[detector]
            # The cumulative counts are a smooth function of log energy, so a spline through them tells how to divide a
            # band between two groups.
            lies_below = np.tri(len(bands_kev), len(bands_kev) - 1, -1)
            fraction_below = CubicSpline(np.log(bands_kev), lies_below)(np.log(edges_kev.clip(*bands_kev[[0, -1]])))
            in_groups = by_detector[:, DETECTORS.index(detector)] @ np.diff(fraction_below, axis=0).T
            grouped[:, groups.columns(detector)] = in_groups.clip(min=0)
        return grouped


def write_bank(path: str | Path, bank: Bank) -> None:
    """Store a template bank as the table `BANK`.

    Parameters
    ----------
    path
        The Parquet file to write.
    bank
        The templates.
    """
    write_table(path, BANK, [{name: getattr(bank, name)[row] for name in BANK.names} for row in range(len(bank))])


def read_bank(path: str | Path) -> Bank:
    """Read a template bank.

    Parameters
    ----------
    path
        A file that `write_bank` wrote.

    Returns
    -------
    Bank
        The templates, in their stored order.
    """
    table = read_table(path)
    return Bank(*(np.stack(table[name].to_list()) for name in BANK.names))
