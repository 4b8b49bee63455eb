"""Represent a candidate's sky region, and write it as a multi-order coverage map (MOC) and as a DS9 region file.

A candidate is a possible new source. A MOC is the Virtual Observatory's format for a region, as a list of HEALPix
pixels, and DS9 is an image viewer.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import contourpy
import healpy as hp
import numpy as np
import pandas as pd
from astropy import units
from astropy.coordinates import Latitude, Longitude, offset_by
from mocpy import MOC

from magnetrawl.files import atomic
from magnetrawl.sky import pixel_directions, ra_dec_deg, separation_deg, unit_vector
from magnetrawl.sources import Region

CREDIBLE_LEVEL = 0.9
"""The probability that a credible region contains."""
_MAP_ORDER = 8
"""The HEALPix order of a MOC. Its pixels are 14′ across, a quarter of the width of those of the subclusters' maps."""
_PIXELS_PER_RADIUS = 50
"""The MOC of a circle has at least this many pixels along a radius."""
_GRID_POINTS = 161
"""The number of points along each side of the grid on which a region's outline is traced."""


@dataclass(frozen=True)
class Circle:
    """A circular region. If `is_credible` is true, it contains the fraction `CREDIBLE_LEVEL` of a Gaussian."""

    ra_deg: float
    dec_deg: float
    radius_deg: float
    is_credible: bool

    @property
    def area_deg2(self) -> float:
        """The solid angle of the circle."""
        return float(4 * np.pi * np.degrees(np.sin(np.radians(self.radius_deg) / 2)) ** 2)

    def _radii(self, directions: np.ndarray) -> np.ndarray:
        """Return each unit vector's angular distance from the centre, in units of the radius."""
        return separation_deg(directions, unit_vector(self.ra_deg, self.dec_deg)) / self.radius_deg

    def contains(self, directions: np.ndarray) -> np.ndarray:
        """Return whether each unit vector lies inside the circle."""
        return self._radii(directions) <= 1

    def credible_levels(self, directions: np.ndarray) -> np.ndarray:
        """Return the probability inside the contour through each direction, or NaN if `is_credible` is false."""
        radii = self._radii(directions)
        return 1 - (1 - CREDIBLE_LEVEL) ** radii**2 if self.is_credible else np.full_like(radii, np.nan)

    def moc(self) -> MOC:
        """Return the circle as a MOC whose pixels are at most 1/50 of the radius across."""
        order = int(np.ceil(np.log2(_PIXELS_PER_RADIUS * np.degrees(hp.nside2resol(1)) / self.radius_deg)))
        centre = Longitude(self.ra_deg, units.deg), Latitude(self.dec_deg, units.deg)
        return MOC.from_cone(*centre, radius=self.radius_deg * units.deg, max_depth=order)

    def ds9_shapes(self) -> Iterator[str]:
        """Yield the circle as a line of a DS9 region file."""
        yield f'circle({self.ra_deg:.5f},{self.dec_deg:.5f},{3600 * self.radius_deg:.1f}")'


@dataclass(frozen=True)
class Contour:
    """The smallest region that contains `CREDIBLE_LEVEL` of a sky map's probability. It may have several parts and
    holes.
    """

    region: Region

    @property
    def area_deg2(self) -> float:
        """The solid angle of the region."""
        return self.region.skymap.area_deg2(CREDIBLE_LEVEL)

    def contains(self, directions: np.ndarray) -> np.ndarray:
        """Return whether each unit vector lies inside the region."""
        return self.credible_levels(directions) <= CREDIBLE_LEVEL

    def credible_levels(self, directions: np.ndarray) -> np.ndarray:
        """Return the probability inside the contour through each direction."""
        # The p-value is the probability outside that contour.
        return 1 - self.region.p_value_at(directions)

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, float]:
        """The centre (a unit vector) and the radius in degrees of a circle that encloses the region with a margin."""
        skymap = self.region.skymap
        pixels = pixel_directions(skymap.nside)
        peak = pixels[skymap.log_probability.argmax()]
        inside = pixels[skymap.log_probability >= skymap.contour_level(CREDIBLE_LEVEL)]
        margin_deg = 3 * np.degrees(hp.nside2resol(skymap.nside))
        return peak, min(separation_deg(inside, peak).max(initial=0) + margin_deg, 180)

    def moc(self) -> MOC:
        """Return the region as a MOC of the pixels whose centres lie inside it."""
        centre, reach_deg = self._bounds
        pixels = hp.query_disc(2**_MAP_ORDER, centre, np.radians(reach_deg), nest=True)
        inside = pixels[self.contains(np.stack(hp.pix2vec(2**_MAP_ORDER, pixels, nest=True), axis=-1))]
        return MOC.from_healpix_cells(inside, _MAP_ORDER, _MAP_ORDER)

    def _on_sky(self, east_deg: np.ndarray, north_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Convert offsets from the map's peak to RA and Dec in degrees.

        The offsets are in an azimuthal equidistant projection, which has no discontinuity at RA 0 or at a pole.
        """
        centre = (angle_deg * units.deg for angle_deg in ra_dec_deg(self._bounds[0]))
        ra, dec = offset_by(*centre, np.arctan2(east_deg, north_deg), np.radians(np.hypot(east_deg, north_deg)))
        return ra.deg, dec.deg

    def ds9_shapes(self) -> Iterator[str]:
        """Yield the outline of each part and each hole of the region as a polygon of a DS9 region file."""
        reach_deg = self._bounds[1]
        east_deg, north_deg = np.meshgrid(*[np.linspace(-reach_deg, reach_deg, _GRID_POINTS)] * 2)
        levels = self.credible_levels(unit_vector(*self._on_sky(east_deg.ravel(), north_deg.ravel())))
        # Points beyond the enclosing circle count as outside, since the grid's corners may wrap around the sky.
        levels = np.where(np.hypot(east_deg, north_deg) < reach_deg, levels.reshape(east_deg.shape), 1)
        parts = contourpy.contour_generator(east_deg, north_deg, levels, fill_type="OuterOffset").filled(
            -1, CREDIBLE_LEVEL
        )
        for points, offsets in zip(*parts, strict=True):
            # The first boundary of each part is its outline. The others are holes, which DS9 marks with a minus.
            for index, boundary in enumerate(np.split(np.asarray(points), np.asarray(offsets)[1:-1])):
                corners = np.column_stack(self._on_sky(*boundary[:-1].T)).ravel()
                yield f"{'-' if index else ''}polygon({','.join(f'{angle_deg:.3f}' for angle_deg in corners)})"


def write_moc(path: Path, region: Circle | Contour) -> None:
    """Write the region as a FITS MOC, in the NUNIQ encoding that all versions of the standard support."""
    with atomic(path) as scratch:
        region.moc().serialize("fits", v1_compatible=True).writeto(scratch)


def ds9_text(region: Circle | Contour, description: str, sources: pd.DataFrame) -> str:
    """Return the content of a DS9 region file with the region and a labelled point for each of the `sources`."""
    lines = ["# Region file format: DS9 version 4.1", f"# {description}", "icrs", *region.ds9_shapes()]
    for source in sources.itertuples():
        # Braces and semicolons have a meaning in a DS9 file.
        label = re.sub(r"[{};\s]+", " ", source.name)
        lines.append(f"point({source.ra:.5f},{source.dec:.5f}) # point=x color=red text={{{label}}}")
    return "\n".join(lines)
