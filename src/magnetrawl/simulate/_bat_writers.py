"""Write simulated BAT data in the file formats of the Swift archive, with times on Swift's drifting clock."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from scipy.spatial.transform import Rotation

from magnetrawl.bat import SHAPE, SIMULATED_OBJECT
from magnetrawl.simulate._swift import BACKGROUND_HZ, BAND_EDGES_KEV, GEOMETRY_CM, SPACECRAFT_TO_BAT, Photons, Swift
from magnetrawl.simulate._writers import table_hdu, write_fits
from magnetrawl.timing import EPOCH, utc_from_met

_BIN_S, _TICK_S, _ATTITUDE_STEP_S = 0.064, 1e-4, 5
"""The width of a bin of the count rates, the resolution of the event times, and the spacing of the attitude rows."""
_CLOCK_SET_MET, _CLOCK_DRIFT = 1.35e8, -5.4e-8
"""The time at which the simulated clock correction is zero, and the correction's change in seconds per second."""


def write_calibration(folder: Path, swift: Swift) -> None:
    """Write the aperture file (the mask pattern) and the teldef file (the alignment) of the simulated BAT."""
    folder.mkdir(parents=True, exist_ok=True)
    mission = {"TELESCOP": "SWIFT", "INSTRUME": "BAT"}
    geometry = {
        name + axis: float(cm) for name, xyz in GEOMETRY_CM.items() for axis, cm in zip("XYZ", xyz, strict=True)
    }
    for number, (axis, elements) in enumerate(zip("XY", swift.mask.shape[::-1], strict=True), start=1):
        # The mask's elements are 0.5 cm wide, so its edge lies `elements` / 4 cm from its centre.
        wcs = {"CTYPE": f"BAT_{axis}", "CUNIT": "cm", "CRPIX": 0.5, "CRVAL": -elements / 4, "CDELT": 0.5}
        geometry |= {f"{key}{number}": value for key, value in wcs.items()}
    fits.writeto(folder / "aperture.fits", swift.mask.astype(np.int16), fits.Header(mission | geometry))

    alignment = {f"ALIGNM{row + 1}{column + 1}": value for (row, column), value in np.ndenumerate(SPACECRAFT_TO_BAT)}
    # HEASoft requires a description of each coordinate system, although it uses only the alignment.
    systems: dict[str, Any] = {"NCOORDS": 3, "SKY_FROM": "DET", "FOCALLEN": 1000.0, "DETYFLIP": 1}
    for number, system in enumerate(("RAW", "DET", "SKY")):
        systems |= {f"COORD{number}": system, f"{system}_UNIT": "deg" if system == "SKY" else "mm"}
        for axis, size in zip("YX", SHAPE, strict=True):
            systems |= {f"{system}_{axis}SIZ": size, f"{system}{axis}PIX1": 0, f"{system}_{axis}SCL": 4.2}
            systems[f"{system}_{axis}COL"] = system + axis
    # These coefficients make the transformation from RAW to DET coordinates the identity.
    systems |= {f"COE_{axis}_{term}": float(axis + term in ("XB", "YC")) for axis in "XY" for term in "ABC"}
    fits.PrimaryHDU(header=fits.Header(mission | systems | alignment)).writeto(folder / "teldef.fits")


class Observation:
    """A writer for the files of one Swift observation. Its methods take times on Fermi's clock, and convert them."""

    def __init__(self, archive: Path, number: int, start_met: float) -> None:
        start = utc_from_met(start_met)
        self.name = f"{number:011d}"
        self.folder = archive / f"obs/{start:%Y_%m}/{self.name}"
        # The correction converts Swift's clock to UTC (the keyword UTCFINIT). Adding `_to_swift_s` to a time on Fermi's
        # clock gives the time on Swift's.
        self._correction_s = round(_CLOCK_DRIFT * (start_met - _CLOCK_SET_MET), 5)
        self._to_swift_s = (start - EPOCH).total_seconds() - self._correction_s - start_met

    def _write(self, subfolder: str, suffix: str, extensions: list[Any], span_met: Any, **keywords: object) -> Path:
        """Write one FITS file with the observation's name and clock keywords, and return its path."""
        path = self.folder / subfolder / f"sw{self.name}{suffix}"
        keywords |= {"TELESCOP": "SWIFT", "INSTRUME": "BAT", "OBS_ID": self.name, "OBJECT": SIMULATED_OBJECT}
        # The clock correction is stated but not applied (CLOCKAPP), and a time marks the start of its bin (TIMEPIXR).
        keywords |= {"CLOCKAPP": False, "UTCFINIT": self._correction_s, "TIMEPIXR": 0.0}
        write_fits(path, extensions, np.add(span_met, self._to_swift_s), **keywords)
        return path

    def write_attitude(self, met: np.ndarray, attitude: Rotation) -> Path:
        """Write an attitude file with one row for each of these times."""
        quaternions = np.broadcast_to(attitude.as_quat(), (len(met), 4))
        columns = {"TIME": ("1D", "s", met + self._to_swift_s), "QPARAM": ("4D", "", quaternions)}
        return self._write("auxil", "sat.fits.gz", [table_hdu("ATTITUDE", columns)], met[[0, -1]])

    def write_pointing(self, start_met: float, stop_met: float, attitude: Rotation, swift: Swift) -> None:
        """Write an attitude file with a constant attitude, and the map of working detectors."""
        self.write_attitude(np.arange(start_met, stop_met + _ATTITUDE_STEP_S, _ATTITUDE_STEP_S), attitude)
        # A detector map marks the working detectors with zero.
        self._write("bat/hk", "bdqcb.hk.gz", [fits.ImageHDU((~swift.working).astype(np.int16))], (start_met, stop_met))

    def write_rates(self, start_met: float, stop_met: float, bursts: Photons, rng: np.random.Generator) -> Path:
        """Write a rate file of 64 ms bins, with the photons of the bursts added to a Poisson background."""
        edges_met = np.arange(start_met, stop_met, _BIN_S)
        counts = np.histogram2d(bursts.met, bursts.energy_kev, [edges_met, BAND_EDGES_KEV])[0].astype(int)
        counts += rng.poisson(BACKGROUND_HZ * _BIN_S, counts.shape)
        columns = {"TIME": ("1D", "s", edges_met[:-1] + self._to_swift_s), "COUNTS": ("4J", "count", counts)}
        return self._write("bat/rate", "brtms.lc.gz", [table_hdu("RATE", columns)], edges_met[[0, -1]], TIMEDEL=_BIN_S)

    def write_events(self, start_met: float, stop_met: float, photons: Photons, good_met: Any = None) -> Path:
        """Write an event file. `good_met` gives the (start, stop) of its good times, by default the whole span."""
        y, x = np.unravel_index(photons.pixel, SHAPE)
        events = {
            "TIME": ("1D", "s", np.floor((photons.met + self._to_swift_s) / _TICK_S) * _TICK_S),
            "EVENT_FLAGS": ("1B", "", np.zeros(len(x))),
            "DETX": ("1I", "pixel", x),
            "DETY": ("1I", "pixel", y),
            "ENERGY": ("1E", "keV", photons.energy_kev),
        }
        starts_s, stops_s = np.reshape(good_met or (start_met, stop_met), (-1, 2)).T + self._to_swift_s
        tables = [
            table_hdu("EVENTS", events),
            table_hdu("GTI", {"START": ("1D", "s", starts_s), "STOP": ("1D", "s", stops_s)}),
        ]
        return self._write("bat/event", "bevshpo_uf.evt.gz", tables, (start_met, stop_met), TIMEDEL=_TICK_S)

    def write_scaled_map(self, start_met: float, stop_met: float, photons: Photons) -> Path:
        """Write the photons as a scaled map, an image of the counts in each detector."""
        counts = np.bincount(photons.pixel, minlength=SHAPE[0] * SHAPE[1]).reshape(SHAPE)
        return self._write("tdrss", "msbsm.fits.gz", [fits.ImageHDU(counts.astype(np.int32))], (start_met, stop_met))
