"""Read the mission's own response files without using the package."""

from typing import NamedTuple

import numpy as np
from astropy.io import fits


class OfficialResponse(NamedTuple):
    photon_kev: np.ndarray
    photon_width_kev: np.ndarray
    channel_edges_kev: np.ndarray
    area_cm2: np.ndarray
    ra_deg: float
    dec_deg: float
    met: float

    def counts(self, spectrum):
        return spectrum(self.photon_kev) * self.photon_width_kev @ self.area_cm2


def read_official(path):
    with fits.open(path) as hdus:
        rows, bounds, header = hdus["SPECRESP MATRIX"].data, hdus["EBOUNDS"].data, hdus[0].header
        area_cm2 = np.zeros((len(rows), 128))
        for area, row in zip(area_cm2, rows, strict=True):
            first, count = np.ravel(row["F_CHAN"])[0] - 1, np.ravel(row["N_CHAN"])[0]
            area[first : first + count] = row["MATRIX"][:count]
        low, high = rows["ENERG_LO"].astype(float), rows["ENERG_HI"].astype(float)
        edges_kev = np.append(bounds["E_MIN"], bounds["E_MAX"][-1]).astype(float)
        place = header["RA_OBJ"], header["DEC_OBJ"], header["TRIGTIME"]
        return OfficialResponse(np.sqrt(low * high), high - low, edges_kev, area_cm2, *place)


def bremsstrahlung(energy_kev):
    return np.exp(-energy_kev / 30) / energy_kev


def hard(energy_kev):
    return np.exp(-energy_kev / 500) / energy_kev
