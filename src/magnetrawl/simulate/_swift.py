"""Simulate Swift/BAT by tracing single photons through a random mask that has the real instrument's geometry."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat import IS_DETECTOR, SHAPE
from magnetrawl.sky import normalized
from magnetrawl.stats import generator

GEOMETRY_CM = {
    "MASKBAT": (0, 0, 100.3),
    "MASKOFF": (-0.145, 0.114, 0.05),
    "MASKCEL": (0.5, 0.5, 0.1),
    "DETBAT": (0, 0, 0.35),
    "DETOFF": (0, 0, 0),
    "DETCEL": (0.42, 0.42, 0.2),
    "DETSIZE": (0.4, 0.4, 0.2),
}
"""The values along X, Y and Z of the geometry keywords in the aperture file, which describes the mask.

For the mask (MASK) and the detector plane (DET), BAT is the nominal position, OFF the offset from that position, and
CEL the size of one element of the grid. DETSIZE is the size of a detector itself.
"""
SPACECRAFT_TO_BAT = np.array([[0.0, 1, 0], [0, 0, 1], [1, 0, 0]])
"""The rotation from the spacecraft's axes to BAT's. BAT's z axis, its boresight, is the spacecraft's x axis."""
BAND_EDGES_KEV = np.array([15, 25, 50, 100, 350])
"""The edges of the four energy bands of BAT's count rates."""
BACKGROUND_HZ = np.array([95, 96, 75, 70]) / 0.064
"""The background rate in each band, written as the counts in a bin of 64 ms over that time."""
_MASK_ELEMENTS, _BORDER_ELEMENTS = (243, 487), 5
"""The rows and columns of the mask's pattern, and the width in elements of the opaque border around it."""
_MASK_HEIGHT_CM = 99.95
"""The distance from the detectors' faces to the middle of the mask."""
_WORKING_FRACTION = 0.6
"""The fraction of the detectors that are on."""
_EFFICIENCY = 0.7
"""The probability that a photon which reaches a working detector is recorded."""
_ERG_PER_KEV = 1.602e-9


@dataclass(frozen=True)
class Photons:
    """A list of photons that the simulated BAT detected."""

    met: np.ndarray
    """The arrival times, on Fermi's clock."""
    pixel: np.ndarray
    """The detector of each photon, as an index into the flattened detector plane."""
    energy_kev: np.ndarray

    @classmethod
    def joined(cls, parts: list[Self], start_met: float, stop_met: float) -> Self:
        """Merge several lists in order of time, keeping the photons between two times."""
        met, pixel, energy_kev = (
            np.concatenate(column) for column in zip(*(vars(p).values() for p in parts), strict=True)
        )
        order = np.argsort(met)
        order = order[(met[order] >= start_met) & (met[order] < stop_met)]
        return cls(met[order], pixel[order], energy_kev[order])


def pointing_near(direction: np.ndarray, off_axis_deg: float, rng: np.random.Generator) -> Rotation:
    """Draw an attitude, with a random roll, that puts a direction `off_axis_deg` away from BAT's boresight."""
    angle, azimuth = np.radians(off_axis_deg), rng.uniform(0, 2 * np.pi)
    in_spacecraft = [np.cos(angle), np.sin(angle) * np.cos(azimuth), np.sin(angle) * np.sin(azimuth)]
    return (
        Rotation.from_rotvec(direction * rng.uniform(0, 2 * np.pi))
        * Rotation.align_vectors(direction, in_spacecraft)[0]
    )


class Swift:
    """A simulated BAT, whose mask pattern and working detectors are drawn from a seed."""

    def __init__(self, seed: int) -> None:
        rng = generator(seed, "swift")
        y, x = np.indices(_MASK_ELEMENTS)
        # The two corners on the −Y side are cut off at 45°.
        coded = np.abs(x - _MASK_ELEMENTS[1] // 2) - y < _MASK_ELEMENTS[0] // 2 + 2
        # An element is +1 if it is open, −1 if it is lead, and 0 outside the coded area.
        self.mask = np.pad(rng.choice([-1, 1], _MASK_ELEMENTS) * coded, _BORDER_ELEMENTS)
        self.working = IS_DETECTOR & (rng.uniform(size=SHAPE) < _WORKING_FRACTION)
        self._pixels = np.flatnonzero(self.working)

    def background(self, start_met: float, stop_met: float, rng: np.random.Generator) -> Photons:
        """Draw background photons between two times, spread evenly over the working detectors."""
        band = np.repeat(np.arange(len(BACKGROUND_HZ)), rng.poisson(BACKGROUND_HZ * (stop_met - start_met)))
        energy_kev = rng.uniform(BAND_EDGES_KEV[band], BAND_EDGES_KEV[band + 1])
        return Photons(rng.uniform(start_met, stop_met, len(band)), rng.choice(self._pixels, len(band)), energy_kev)

    def traced(self, direction: np.ndarray, attitude: Rotation, per_cm2: float, rng: np.random.Generator) -> np.ndarray:
        """Trace `per_cm2` photons per cm² from one direction. Return the detector of each that passes the mask."""
        toward = normalized(SPACECRAFT_TO_BAT @ attitude.inv().apply(direction))
        side_cm, pitch_cm = GEOMETRY_CM["DETSIZE"][0], GEOMETRY_CM["DETCEL"][0]
        pixel = rng.choice(self._pixels, rng.poisson(per_cm2 * max(toward[2], 0) * side_cm**2 * len(self._pixels)))
        on_plane_cm = pitch_cm * (np.column_stack(np.unravel_index(pixel, SHAPE)) - (np.array(SHAPE) - 1) / 2)
        on_plane_cm += rng.uniform(-side_cm / 2, side_cm / 2, on_plane_cm.shape)
        # Positions are in the order (y, x), to which `[1::-1]` converts a vector (x, y, z).
        on_mask_cm = on_plane_cm + _MASK_HEIGHT_CM * toward[1::-1] / toward[2] - GEOMETRY_CM["MASKOFF"][1::-1]
        element = np.floor(on_mask_cm / GEOMETRY_CM["MASKCEL"][0] + np.array(self.mask.shape) / 2)
        # The mask's border is opaque, so clipping to it also stops the photons that miss the mask.
        return pixel[self.mask[tuple(element.clip(0, np.array(self.mask.shape) - 1).astype(int).T)] > 0]

    def burst(
        self,
        direction: np.ndarray,
        attitude: Rotation,
        *,
        met: float,
        t90_s: float,
        fluence_erg_cm2: float,
        epeak_kev: float,
        rng: np.random.Generator,
    ) -> Photons:
        """Draw a burst's photons, for a bremsstrahlung spectrum, a Gaussian pulse and this fluence in 8–200 keV."""
        energy_kev = np.arange(8.5, BAND_EDGES_KEV[-1])
        per_cm2 = np.exp(-energy_kev / epeak_kev) / energy_kev
        per_cm2 *= fluence_erg_cm2 / (_ERG_PER_KEV * per_cm2 @ (energy_kev * (energy_kev < 200)))
        per_cm2 *= _EFFICIENCY * (energy_kev > BAND_EDGES_KEV[0])
        pixel = self.traced(direction, attitude, per_cm2.sum(), rng)
        drawn_kev = rng.choice(energy_kev, len(pixel), p=per_cm2 / per_cm2.sum())
        # The central 90% of a Gaussian is 3.29σ wide.
        return Photons(rng.normal(met, t90_s / 3.29, len(pixel)), pixel, drawn_kev)
