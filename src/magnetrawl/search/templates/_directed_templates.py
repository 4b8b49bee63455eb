"""The templates for bursts from one known position, which the follow-ups of external events and the search toward a
source use.

A few fixed spectra are folded with the detector response, again and again as Fermi turns.

A template is the expected counts in each channel group (a range of energy channels of one detector) per unit photon
fluence.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from magnetrawl.gbm import Database, Groups, Pointing, ResponseCache, fold, in_basis
from magnetrawl.sky import normalized, separation_deg
from magnetrawl.spectra import band_photons, bremsstrahlung_photons

_BANDS = np.array([(-1, -2.3, 230), (-0.5, -10, 1500), (1, -10, 40), (-1, -10, 14), (-1, -10, 80)])
"""α, β and E_peak in keV of a typical and a hard gamma-ray burst, a blackbody, and a soft and a hard magnetar burst."""
_SAME_EARTH_DEG = 8
"""Pointings are folded together if the Earth's direction in the spacecraft's frame differs by less than this."""
_FOLDED_AT_ONCE = 10
"""The number of pointings in one call of `fold`."""


@cache
def searched_photons() -> np.ndarray:
    """Return the photon spectra that are searched for toward a known position.

    Returns
    -------
    numpy.ndarray
        The spectra, (spectra, energies). The first is bremsstrahlung with kT = 30 keV, and the others are the Band
        functions of `_BANDS`. The second and third are the spectra that the GBM team assumes for its upper limits.
    """
    return np.vstack([bremsstrahlung_photons(30.0), band_photons(*_BANDS.T)])


def _ring(direction: np.ndarray, radius_deg: float) -> np.ndarray:
    """Return a unit vector and four others that lie `radius_deg` from it, (5, 3)."""
    # These are two unit vectors perpendicular to the direction and to each other.
    across = np.linalg.svd(direction[None])[2][1:]
    return normalized(direction + np.tan(np.radians(radius_deg)) * np.vstack([np.zeros(3), across, -across]))


class DirectedTemplates:
    """Folds the spectra of `searched_photons` with the response.

    Parameters
    ----------
    database
        The response database, or a function that reads it.
    groups
        The channel groups.
    """

    def __init__(self, database: Database | Callable[[], Database], groups: Groups) -> None:
        # The first cache has the response already folded with each searched spectrum, which is faster to use. The
        # second keeps every photon energy, which is needed when the atmosphere changes the spectra.
        self._responses = ResponseCache(database, groups, lambda response: in_basis(response, searched_photons()))
        self._whole_responses = ResponseCache(database, groups, lambda response: response)

    def area_cm2(self, edges_kev: Mapping[str, np.ndarray], directions: np.ndarray, earth: np.ndarray) -> np.ndarray:
        """Return the counts per unit photon fluence, (directions, spectra, groups).

        Parameters
        ----------
        edges_kev
            The channel edges of each detector's file.
        directions, earth
            Unit vectors toward the sources and toward the Earth's centre, in the spacecraft's frame.
        """
        # The response is already folded with the spectra, so each row of the identity matrix picks one of them.
        coefficients = np.eye(len(searched_photons()), dtype="f4")
        return np.asarray(fold(self._responses.for_channels(edges_kev), coefficients, directions, earth)).clip(min=0)

    def absorbed_cm2(
        self, edges_kev: Mapping[str, np.ndarray], pointing: Pointing, direction: np.ndarray, transmission: np.ndarray
    ) -> np.ndarray:
        """Return the counts per unit photon fluence for one J2000 direction, (spectra, groups), after absorption.

        `transmission` is the fraction of the photons that passes through the Earth's atmosphere, at each energy.
        """
        response, photons = (
            self._whole_responses.for_channels(edges_kev),
            (searched_photons() * transmission).astype("f4"),
        )
        counts = fold(response, photons, pointing.to_spacecraft(direction[None]), pointing.earth_spacecraft)
        return np.asarray(counts)[0].clip(min=0)

    def along_orbit(
        self, edges_kev: Mapping[str, np.ndarray], pointings: Sequence[Pointing], direction: np.ndarray, blur_deg: float
    ) -> np.ndarray:
        """Return the counts per unit photon fluence for one J2000 direction at several times, (pointings, 5, spectra,
        groups).

        The second axis runs over the direction itself and four directions that lie `blur_deg` from it. Callers average
        over the five, to allow for errors of the detector response.
        """
        ring = _ring(direction, blur_deg)
        directions = np.array([pointing.to_spacecraft(ring) for pointing in pointings])
        earths = np.array([pointing.earth_spacecraft for pointing in pointings])
        area_cm2: dict[int, np.ndarray] = {}
        for first in range(len(pointings)):
            if first in area_cm2:
                continue
            # Scattering from the atmosphere changes slowly with the Earth's direction, so pointings with a similar
            # Earth direction are folded together.
            alike = first + np.flatnonzero(separation_deg(earths[first:], earths[first]) < _SAME_EARTH_DEG)
            # JAX compiles `fold` anew for each size of array, so every batch is padded to the same size.
            batch = np.resize(alike[:_FOLDED_AT_ONCE], _FOLDED_AT_ONCE)
            folded_cm2 = self.area_cm2(edges_kev, directions[batch].reshape(-1, 3), earths[first])
            area_cm2 |= zip(batch.tolist(), np.split(folded_cm2, _FOLDED_AT_ONCE), strict=True)
        return np.array([area_cm2[row] for row in range(len(pointings))])
