"""Simulate an orbit and an attitude like those of Fermi in its sky survey."""

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.gbm import Attitude
from magnetrawl.sky import normalized, sun_direction

PERIOD_S = 5716.0
"""The orbital period."""
_RADIUS_KM = 6910.0
_INCLINATION = np.radians(25.6)
_PRECESSION_PERIOD_S = 53.4 * 86400
_ROCKING = np.radians(50)
"""The angle between the spacecraft's z axis and the zenith, which Fermi's team calls the rocking angle."""


def survey_attitude(met: np.ndarray) -> Attitude:
    """Return the attitude at these times, on a circular, precessing orbit.

    The spacecraft's z axis is tilted from the zenith toward the orbit's northern pole, and its x axis faces the Sun.
    """
    angles = [-2 * np.pi * met / _PRECESSION_PERIOD_S, np.full(len(met), _INCLINATION), 2 * np.pi * met / PERIOD_S]
    zenith, _, pole = Rotation.from_euler("ZXZ", np.column_stack(angles)).as_matrix().transpose(2, 0, 1)
    z = np.cos(_ROCKING) * zenith + np.sin(_ROCKING) * pole
    y = normalized(np.cross(z, sun_direction(met[0])))
    quaternions = Rotation.from_matrix(np.stack([np.cross(y, z), y, z], axis=-1)).as_quat()
    return Attitude(met, quaternions, _RADIUS_KM * zenith, in_saa=np.zeros(len(met), bool))
