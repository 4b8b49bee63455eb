"""HEALPix probability maps and their FITS files.

Maps are stored as log probabilities, so that a product of many maps does not underflow.
"""

import gzip
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self

import healpy as hp
import numpy as np
from astropy.io import fits
from scipy.special import logsumexp

from magnetrawl.errors import InputError
from magnetrawl.files import FITS_RECORD_BYTES, atomic
from magnetrawl.provenance import __version__
from magnetrawl.sky._directions import separation_deg

FORMAT_VERSION, COMPACT_FORMAT_VERSION = 1, 2
"""The values of the header keyword FORMATV for a map at full precision, and for a compact (rounded, gzipped) map."""
_COMPACT_ROW = np.dtype([("PROB", ">f4"), ("LOGPROB", ">f4")])
_LOG_PROBABILITIES, _LOG_STEPS = (-25, -16, -11, -7, -3), (1, 1 / 4, 1 / 16, 1 / 32, 1 / 512)
"""A compact map rounds a pixel's log probability to a step that is interpolated between these pairs of values."""
_TAIL_STEP_FRACTION = 1 / 16
"""Below the lowest of `_LOG_PROBABILITIES`, the step is this fraction of the log probability's magnitude."""
_MULTIPOLES_PER_INVERSE_SIGMA = 6.5
"""A blurred map's spherical harmonics are cut off at the multipole of this number divided by the narrowest Gaussian's σ
in radians. There its coefficients have fallen to a billionth, so far fainter pixels are not accurate.
"""
_MIN_FRACTION_OF_PEAK = 1e-12
"""A blurred map is kept at or above this fraction of its peak, so that numerical noise cannot make a pixel negative."""


def pixel_directions(nside: int) -> np.ndarray:
    """Return the directions of the centres of all HEALPix pixels.

    Parameters
    ----------
    nside
        The HEALPix resolution.

    Returns
    -------
    numpy.ndarray
        Unit vectors in RING order, shape (pixels, 3).
    """
    return np.stack(hp.pix2vec(nside, np.arange(hp.nside2npix(nside))), axis=-1)


@dataclass(frozen=True)
class SkyMap:
    """A normalized HEALPix map of the probability that a source lies in each pixel."""

    log_probability: np.ndarray
    """The natural log of each pixel's probability, in RING order and J2000 coordinates."""

    @classmethod
    def from_log_density(cls, log_density: np.ndarray) -> Self:
        """Build a map from log values that need not be normalized."""
        log_density = np.asarray(log_density, dtype=float)
        return cls(log_density - logsumexp(log_density))

    @property
    def nside(self) -> int:
        """The HEALPix resolution."""
        return hp.npix2nside(len(self.log_probability))

    @property
    def probability(self) -> np.ndarray:
        """The probability in each pixel. The values add up to one."""
        return np.exp(self.log_probability)

    def area_deg2(self, credible_level: float) -> float:
        """Return the area of the smallest region that contains the probability `credible_level`."""
        enclosed = np.concatenate([[0], np.cumsum(np.sort(self.probability)[::-1])])
        pixels = np.interp(credible_level, enclosed, np.arange(len(enclosed)))
        return float(pixels * hp.nside2pixarea(self.nside, degrees=True))

    def contour_level(self, credible_level: float) -> float:
        """Return the log probability per pixel at the edge of the smallest region with this credible level."""
        descending = np.sort(self.log_probability)[::-1]
        inside = np.searchsorted(np.cumsum(np.exp(descending)), credible_level)
        return float(descending[inside : inside + 2].mean())

    def radius_deg(self, centre: np.ndarray, credible_level: float) -> float:
        """Return the radius of the circle around `centre` that contains the probability `credible_level`."""
        distances_deg = separation_deg(pixel_directions(self.nside), centre)
        nearest_first = np.argsort(distances_deg)
        return float(np.interp(credible_level, self.probability[nearest_first].cumsum(), distances_deg[nearest_first]))

    def blurred(self, components: Iterable[tuple[float, float]]) -> Self:
        """Return the map convolved with a position error, given as the weight and σ in degrees of each Gaussian."""
        return self.from_log_density(log_blurred(self.probability, components, self.nside))

    def credible_level(self, direction: np.ndarray) -> float:
        """Return the credible level of the smallest region that includes a direction."""
        at_direction = self.log_probability[hp.vec2pix(self.nside, *direction)]
        return float(self.probability[self.log_probability > at_direction].sum() + np.exp(at_direction) / 2)


def log_blurred(probability: np.ndarray, components: Iterable[tuple[float, float]], nside: int) -> np.ndarray:
    """Convolve a map with a position error.

    Parameters
    ----------
    probability
        The probability in each pixel, in RING order.
    components
        The weight and the σ in degrees of each circular Gaussian in the error.
    nside
        The HEALPix resolution of the result.

    Returns
    -------
    numpy.ndarray
        The log of the probability in each pixel, up to a constant.
    """
    weights, sigmas = np.array(list(components)).T
    lmax = int(_MULTIPOLES_PER_INVERSE_SIGMA / np.radians(sigmas.min()))
    degree = np.arange(lmax + 1)
    beam = weights @ np.exp(-np.outer(np.radians(sigmas) ** 2, degree * (degree + 1)) / 2)
    while lmax > 4 * hp.get_nside(probability):
        probability = hp.ud_grade(probability, 2 * hp.get_nside(probability))
    # With iter=0 the pixels are treated as point masses, whose harmonic transform is exact.
    blurred = hp.alm2map(hp.almxfl(hp.map2alm(probability, lmax, iter=0), beam), nside, lmax)
    return np.log(blurred.clip(min=_MIN_FRACTION_OF_PEAK * blurred.max()))


def skymap_path(days_folder: str | Path, trigger_id: str) -> Path:
    """Return the path of a trigger's sky map in a results folder.

    Parameters
    ----------
    days_folder
        The folder `days` of the results.
    trigger_id
        The trigger's id, which begins with its day.

    Returns
    -------
    pathlib.Path
        The path of the FITS file, which need not exist.
    """
    return Path(days_folder, date.fromisoformat(trigger_id[:8]).isoformat(), "skymaps", f"{trigger_id}.fits")


def skymap_reader(days_folder: str | Path | None) -> Callable[[str], SkyMap] | None:
    """Make a function that reads a trigger's sky map, given the trigger's id.

    Parameters
    ----------
    days_folder
        The folder `days` of the results, or None for a run without sky maps.

    Returns
    -------
    callable or None
        The function, or None for a run without sky maps.
    """
    return (lambda trigger_id: read_skymap(skymap_path(days_folder, trigger_id))) if days_folder else None


def write_skymap(path: str | Path, skymap: SkyMap, *, name: str) -> None:
    """Write a map as a HEALPix FITS file, with each pixel's probability and its logarithm.

    Parameters
    ----------
    path
        The file to write.
    skymap
        The map.
    name
        The name of the trigger or sample, for the header's `OBJECT`.
    """
    with atomic(path) as scratch:
        hp.write_map(
            str(scratch),
            [skymap.probability, skymap.log_probability],
            coord="C",
            dtype=np.float32,
            column_names=["PROB", "LOGPROB"],
            column_units=["pix-1", ""],
            extra_header=[
                ("OBJECT", name, "Trigger or sample"),
                ("CREATOR", f"magnetrawl {__version__}"),
                ("FORMATV", FORMAT_VERSION),
            ],
        )


def _rounded_for_compression(log_probability: np.ndarray) -> np.ndarray:
    """Round log probabilities to few distinct values, which compress well. Likelier pixels are rounded more finely."""
    steps = np.interp(log_probability, _LOG_PROBABILITIES, _LOG_STEPS)
    steps = np.where(log_probability < _LOG_PROBABILITIES[0], -_TAIL_STEP_FRACTION * log_probability, steps)
    steps = 2 ** np.floor(np.log2(steps))
    rounded = np.rint(log_probability / steps) * steps
    return rounded - logsumexp(rounded)


@cache
def _compact_headers(nside: int) -> tuple[str, fits.Header]:
    """Return the FITS headers of a compact map: the primary one as text, and that of the table.

    They are cached, because Astropy takes longer to build them than the rest of the writing takes.
    """
    table = fits.BinTableHDU(np.zeros(hp.nside2npix(nside), _COMPACT_ROW), name="xtension")
    table.header.insert("TFORM1", ("TUNIT1", "pix-1"), after=True)
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", COORDSYS="C", NSIDE=nside, INDXSCHM="IMPLICIT")
    table.header.update(FIRSTPIX=0, LASTPIX=hp.nside2npix(nside) - 1, OBJECT="")
    table.header.update(CREATOR=f"magnetrawl {__version__}", FORMATV=COMPACT_FORMAT_VERSION)
    return fits.PrimaryHDU().header.tostring(), table.header


def write_compact_skymap(path: str | Path, skymap: SkyMap, *, name: str) -> None:
    """Write a map in about a twentieth of the space that `write_skymap` needs.

    The probabilities are rounded and the file is gzipped. It keeps the ending `.fits`, since FITS readers detect the
    compression.

    Parameters
    ----------
    path
        The file to write.
    skymap
        The map.
    name
        The name of the trigger or sample, for the header's `OBJECT`.
    """
    log_probability = _rounded_for_compression(skymap.log_probability)
    rows = np.rec.fromarrays([np.exp(log_probability), log_probability], _COMPACT_ROW).tobytes()
    primary, header = _compact_headers(skymap.nside)
    header = header.copy()
    header["OBJECT"] = name
    content = (primary + header.tostring()).encode("ascii") + rows + bytes(-len(rows) % FITS_RECORD_BYTES)
    with atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(content, compresslevel=5, mtime=0))


def read_skymap(path: str | Path) -> SkyMap:
    """Read a map that `write_skymap` or `write_compact_skymap` wrote.

    Parameters
    ----------
    path
        The FITS file.

    Returns
    -------
    SkyMap
        The normalized map.

    Raises
    ------
    InputError
        If the file is missing or is not a readable sky map.
    """
    try:
        return SkyMap.from_log_density(hp.read_map(path, field=1))
    except (OSError, ValueError, IndexError, TypeError, EOFError, zlib.error) as error:
        raise InputError(path, f"not a readable sky map ({error})") from error
