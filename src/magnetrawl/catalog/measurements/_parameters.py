"""Summarize posterior samples: medians with errors, whether the data bound a parameter, and blackbody radii.

A model's unit cube has one coordinate from 0 to 1 for each parameter, which spans that parameter's prior.
"""

from typing import Any

import numpy as np
from astropy import constants, units

from magnetrawl.catalog.counts import errors_of
from magnetrawl.spectra import RADIUS_DISTANCE_KPC

_WIDEST_EDGE, _EDGE_FRACTION_OF_SPREAD = 0.05, 0.25
"""A sample counts as at an end of its prior if its distance from that end is below both `_WIDEST_EDGE` times the
prior's range and `_EDGE_FRACTION_OF_SPREAD` times the width of the posterior's 68% interval.
"""


def median_columns(name: str, samples: np.ndarray) -> dict[str, Any]:
    """Return the columns of a quantity's posterior median and its 68% errors."""
    median = float(np.median(samples))
    return {f"{name}_median": median} | errors_of(name, median, samples)


def are_bounded(points: np.ndarray, log_likelihood: np.ndarray, best: float, min_sigma: float) -> np.ndarray:
    """Return, for each parameter, whether the data reject both ends of its prior by `min_sigma`.

    `points` are posterior samples in the model's unit cube, (samples, parameters), and `best` is the highest log
    likelihood.
    """
    spread = np.ptp(np.percentile(points, [16, 84], axis=0), axis=0)
    is_at_end = np.minimum(points, 1 - points) < np.minimum(_WIDEST_EDGE, _EDGE_FRACTION_OF_SPREAD * spread)
    fits_well = log_likelihood > best - min_sigma**2 / 2
    return ~(is_at_end & fits_well[:, None]).any(0)


def blackbody_radius_km(norm: np.ndarray) -> np.ndarray:
    """Return the radius of a spherical blackbody at `RADIUS_DISTANCE_KPC`.

    Its observed spectrum is norm × E² / (exp(E/kT) − 1) photons/cm²/s/keV.
    """
    # Planck's law: a surface emits 2π E² / (h³ c²) / (exp(E/kT) − 1) photons per area, time and energy.
    surface_norm = (2 * np.pi / (constants.h**3 * constants.c**2)).to_value("1 / (cm2 s keV3)")
    return units.kpc.to(units.km, RADIUS_DISTANCE_KPC) * np.sqrt(norm / surface_norm)
