"""Give the directions in which GBM's detectors point, and the angles between them and a source."""

import numpy as np

from magnetrawl.gbm._attitude import Pointing
from magnetrawl.sky import separation_deg, unit_vector

_AZIMUTH_AND_ZENITH_DEG = {
    "n0": (45.89, 20.58),
    "n1": (45.11, 45.31),
    "n2": (58.44, 90.21),
    "n3": (314.87, 45.24),
    "n4": (303.15, 90.27),
    "n5": (3.35, 89.79),
    "n6": (224.93, 20.43),
    "n7": (224.62, 46.18),
    "n8": (236.61, 89.97),
    "n9": (135.19, 45.55),
    "na": (123.73, 90.42),
    "nb": (183.74, 90.32),
    "b0": (0.0, 90.0),
    "b1": (180.0, 90.0),
}
"""The axis of each detector in the spacecraft frame, as published by the GBM team."""


def detector_angles_deg(pointing: Pointing, j2000: np.ndarray) -> dict[str, float]:
    """Compute the angle between each detector's axis and a source.

    Parameters
    ----------
    pointing
        Fermi's orientation.
    j2000
        The unit vector toward the source, (3,).

    Returns
    -------
    dict[str, float]
        The angles in degrees, by detector name.
    """
    direction = pointing.to_spacecraft(j2000)
    return {
        name: float(separation_deg(unit_vector(azimuth_deg, 90 - zenith_deg), direction))
        for name, (azimuth_deg, zenith_deg) in _AZIMUTH_AND_ZENITH_DEG.items()
    }
