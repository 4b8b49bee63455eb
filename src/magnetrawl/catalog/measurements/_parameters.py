"""What the posterior samples say of a model's parameters, its normalization and its blackbodies' sizes."""

from typing import Any

import numpy as np
from astropy import constants, units

from magnetrawl.catalog.counts import errors_of
from magnetrawl.spectra import RADIUS_DISTANCE_KPC

_WIDEST_EDGE, _EDGE_SHARE_OF_SPREAD = 0.05, 0.25
"""The end of a prior is this share of its range, or of the width of the 68% interval if that is less."""


def median_columns(name: str, samples: np.ndarray) -> dict[str, Any]:
    """The posterior median of a quantity, with its errors."""
    median = float(np.median(samples))
    return {f"{name}_median": median} | errors_of(name, median, samples)


def are_bounded(points: np.ndarray, log_likelihood: np.ndarray, best: float, min_sigma: float) -> np.ndarray:
    """For each parameter, whether the data reject both ends of its prior.

    `points` are posterior samples in the model's cube, (samples, parameters), and `best` is the highest log likelihood.
    """
    spread = np.ptp(np.percentile(points, [16, 84], axis=0), axis=0)
    is_at_end = np.minimum(points, 1 - points) < np.minimum(_WIDEST_EDGE, _EDGE_SHARE_OF_SPREAD * spread)
    fits_well = log_likelihood > best - min_sigma**2 / 2
    return ~(is_at_end & fits_well[:, None]).any(0)


def blackbody_radius_km(norm: np.ndarray) -> np.ndarray:
    """The radius of a sphere at `RADIUS_DISTANCE_KPC` that gives norm × E² / (exp(E/kT) − 1) photons/cm²/s/keV."""
    # Planck's law: a surface emits 2π E² / (h³ c²) / (exp(E/kT) − 1) photons per area, time and energy.
    of_surface = (2 * np.pi / (constants.h**3 * constants.c**2)).to_value("1 / (cm2 s keV3)")
    return units.kpc.to(units.km, RADIUS_DISTANCE_KPC) * np.sqrt(norm / of_surface)
