"""Writing a trigger's sky map as a FITS file in the layout of the GBM team's maps, for healpy and gdt-fermi.

gdt-fermi is the GBM team's analysis package. A card is one keyword of a FITS header, with its value and comment. MET is
Fermi's mission elapsed time, in seconds.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import erfa
import healpy as hp
import numpy as np
from astropy.io import fits

from magnetrawl.config import Systematics
from magnetrawl.errors import InputError
from magnetrawl.files import atomic
from magnetrawl.gbm import Pointing, detector_angles_deg
from magnetrawl.provenance import __version__
from magnetrawl.sky import SkyMap, ra_dec_deg, sun_direction, unit_vector
from magnetrawl.timing import now, utc_from_met

_PIXELS_PER_ROW = 1024
_MJD_REFERENCE = 51910, 7.428703703703703e-4
"""The whole and fractional Modified Julian Date, in Terrestrial Time, at which MET is zero."""
_Cards = dict[str, Any]


def _position_cards(ra_key: str, dec_key: str, direction: np.ndarray, what: str) -> _Cards:
    """Return the two header cards with the RA and Dec of a J2000 unit vector."""
    ra_deg, dec_deg = (round(float(each), 4) for each in ra_dec_deg(direction))
    return {ra_key: (ra_deg, f"[deg] RA of {what}"), dec_key: (dec_deg, f"[deg] Dec of {what}")}


def _frame_cards(pointing: Pointing, best: np.ndarray, met: float) -> _Cards:
    """Return the header cards for the source's direction in the spacecraft's frame, the spacecraft's axes, and Fermi's
    longitude and latitude.
    """
    azimuth_deg, elevation_deg = ra_dec_deg(pointing.to_spacecraft(best))
    days = utc_from_met(met).timestamp() / erfa.DAYSEC
    # 40587 is the Modified Julian Date of 1970-01-01, from which `days` counts.
    julian_date = erfa.DJM0 + 40587, days
    # `c2t00b` is the rotation from the celestial frame to the one that turns with the Earth.
    longitude_deg, latitude_deg = ra_dec_deg(erfa.c2t00b(*julian_date, *julian_date, 0, 0) @ pointing.position_km)
    x_axis, _, z_axis = pointing.to_j2000(np.eye(3))
    return {
        "THETA": (round(90 - float(elevation_deg), 2), "[deg] From the spacecraft's +Z axis"),
        "PHI": (round(float(azimuth_deg), 2), "[deg] From its +X axis toward +Y"),
        "GEO_LONG": (round(float(longitude_deg), 2), "[deg] Fermi's east longitude"),
        "GEO_LAT": (round(float(latitude_deg), 2), "[deg] Fermi's geocentric latitude"),
        **_position_cards("RA_SCX", "DEC_SCX", x_axis, "the spacecraft's +X axis"),
        **_position_cards("RA_SCZ", "DEC_SCZ", z_axis, "the spacecraft's +Z axis"),
    }


def _primary_cards(trigger: Mapping[str, Any], skymap: SkyMap, pointing: Pointing, file_name: str) -> _Cards:
    """Return the cards of the primary header: the trigger's time, best position and error region."""
    met, best = float(trigger["met"]), unit_vector(trigger["ra_max"], trigger["dec_max"])
    start_met, stop_met = met - trigger["duration"] / 2, met + trigger["duration"] / 2
    return {
        "CREATOR": f"magnetrawl {__version__}",
        "FILETYPE": "IMAGE",
        "TELESCOP": "GLAST",
        "INSTRUME": "GBM",
        "OBSERVER": "",
        "ORIGIN": "magnetrawl",
        "DATE": f"{now():%Y-%m-%dT%H:%M:%S}",
        "DATE-OBS": (f"{utc_from_met(start_met):%Y-%m-%dT%H:%M:%S.%f}", "UTC"),
        "DATE-END": (f"{utc_from_met(stop_met):%Y-%m-%dT%H:%M:%S.%f}", "UTC"),
        "TIMESYS": "TT",
        "TIMEUNIT": "s",
        "MJDREFI": _MJD_REFERENCE[0],
        "MJDREFF": _MJD_REFERENCE[1],
        "TSTART": (start_met, "[MET] Start of the localized boxcar"),
        "TSTOP": (stop_met, "[MET] Its end"),
        "TRIGTIME": (met, "[MET] Its centre"),
        "FILENAME": file_name.encode("ascii", "backslashreplace").decode(),
        "OBJECT": trigger["trigger_id"],
        "RADECSYS": "FK5",
        "EQUINOX": 2000.0,
        **_position_cards("RA_OBJ", "DEC_OBJ", best, "the best position"),
        "ERR_RAD": (round(skymap.radius_deg(best, 0.68), 2), "[deg] Holds 68% of this map"),
        "AREA90": (round(skymap.area_deg2(0.9), 2), "[deg2] Of this map's 90% region"),
        **_frame_cards(pointing, best, met),
        "LOC_SRC": "magnetrawl",
        "LOC_VER": __version__,
        "LOC_ENRG": "",
        "LMETHOD": "Position and Band spectrum fitted together",
        "CLASS": trigger.get("classification", ""),
        "OBJ_CLAS": trigger.get("classification", ""),
    }


def _error_cards(systematics: Systematics | None) -> _Cards:
    """Return the header cards that say which systematic error, if any, the map includes."""
    cards: _Cards = {"SYSERR": (systematics is not None, "Whether the systematic error is included")}
    for number, (weight, sigma_deg) in enumerate(systematics.single_burst_components if systematics else [], 1):
        cards[f"SYSFRAC{number}"] = round(weight, 4), "Weight of a Gaussian in that error"
        cards[f"SYSSIG{number}"] = round(sigma_deg, 3), "[deg] Its sigma along each axis"
    return cards


def _map_table(skymap: SkyMap, pointing: Pointing, met: float) -> fits.BinTableHDU:
    """Build the HEALPIX extension: each pixel's probability, and the total probability of all less likely pixels.

    Its header gives the directions of the Sun, the Earth and the detectors.
    """
    probability = hp.reorder(skymap.probability, r2n=True)
    likeliest_first, outside = np.argsort(-probability), np.empty_like(probability)
    outside[likeliest_first] = (1 - np.cumsum(probability[likeliest_first])).clip(min=0)
    columns = [
        fits.Column(name, f"{_PIXELS_PER_ROW}E", unit, array=values.reshape(-1, _PIXELS_PER_ROW))
        for name, unit, values in (("PROBABILITY", "pix-1", probability), ("SIGNIFICANCE", None, outside))
    ]
    table = fits.BinTableHDU.from_columns(columns, name="HEALPIX")
    table.header.update(PIXTYPE="HEALPIX", ORDERING="NESTED", COORDSYS="C", NSIDE=skymap.nside, INDXSCHM="IMPLICIT")
    table.header.update(FIRSTPIX=0, LASTPIX=len(probability) - 1, OBJECT="FULLSKY")
    table.header.update(_position_cards("SUN_RA", "SUN_DEC", sun_direction(met), "the Sun"))
    table.header.update(_position_cards("GEO_RA", "GEO_DEC", pointing.earth_j2000, "the Earth's centre"))
    table.header["GEO_RAD"] = round(pointing.earth_radius_deg, 2), "[deg] The Earth's radius"
    # The cosines of a detector's angles from the three J2000 axes are the components of its own axis.
    from_j2000_axes_deg = [detector_angles_deg(pointing, j2000_axis) for j2000_axis in np.eye(3)]
    for name in from_j2000_axes_deg[0]:
        axis = np.cos(np.radians([angles_deg[name] for angles_deg in from_j2000_axes_deg]))
        table.header.update(_position_cards(f"{name.upper()}_RA", f"{name.upper()}_DEC", axis, f"the axis of {name}"))
    # gdt-fermi reads the spacecraft's position in metres, and its attitude, from the first two comments.
    table.header.add_comment(f"SCPOS: [{' '.join(f'{1000 * each:.1f}' for each in pointing.position_km)}]")
    table.header.add_comment(f"QUAT: [{' '.join(f'{each:.8f}' for each in pointing.quaternion)}]")
    return table


def write_gbm_skymap(
    path: str | Path, statistical: SkyMap, trigger: Mapping[str, Any], systematics: Systematics | None
) -> Path:
    """Write a trigger's sky map for other programs.

    Parameters
    ----------
    path
        The FITS file. It is compressed if its name ends in `.gz`.
    statistical
        The localization's sky map, without the systematic error.
    trigger
        The trigger's `trigger_id`, `met`, `duration`, `quaternion`, `position_km`, `ra_max` and `dec_max`, and
        optionally its `classification`.
    systematics
        The systematic error with which the map is convolved, or None to write the map unchanged.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(path, "is a folder: should be the name of a FITS file")
    # The components are the weight and σ of each Gaussian in the systematic error of one burst's position.
    skymap = statistical.blurred(systematics.single_burst_components) if systematics else statistical
    pointing, primary = Pointing.from_row(trigger), fits.PrimaryHDU()
    primary.header.update(_primary_cards(trigger, skymap, pointing, path.name) | _error_cards(systematics))
    try:
        with atomic(path) as scratch:
            fits.HDUList([primary, _map_table(skymap, pointing, trigger["met"])]).writeto(scratch, checksum=True)
    except OSError as error:
        raise InputError(path, f"cannot be written ({error.strerror or error})") from error
    return path
