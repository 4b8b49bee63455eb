"""The position and angular size of the Earth, as seen from Fermi at each trigger.

A detection is a trigger as the search records it.
"""

import numpy as np
import pandas as pd

from magnetrawl.gbm import Pointing
from magnetrawl.sky import ra_dec_deg


def earth_columns(pointing: Pointing) -> dict[str, float]:
    """Return the Earth's position and angular radius at one time, as values for a table's row.

    Parameters
    ----------
    pointing
        Fermi's attitude and position at that time.

    Returns
    -------
    dict
        `earth_ra`, `earth_dec` and `earth_radius_deg`, all in degrees.
    """
    ra, dec = ra_dec_deg(pointing.earth_j2000)
    return {"earth_ra": float(ra), "earth_dec": float(dec), "earth_radius_deg": pointing.earth_radius_deg}


def with_earth(detections: pd.DataFrame) -> pd.DataFrame:
    """Add the Earth's position and angular radius at each detection.

    Parameters
    ----------
    detections
        A table with Fermi's `quaternion` and `position_km`.

    Returns
    -------
    pandas.DataFrame
        The same rows with `earth_ra`, `earth_dec` and `earth_radius_deg`, all in degrees.
    """
    pointings = list(map(Pointing, detections["quaternion"], detections["position_km"]))
    ra, dec = ra_dec_deg(np.reshape([pointing.earth_j2000 for pointing in pointings], (-1, 3)))
    return detections.assign(
        earth_ra=ra, earth_dec=dec, earth_radius_deg=[pointing.earth_radius_deg for pointing in pointings]
    )
