"""Where the Earth stood at each trigger."""

import numpy as np
import pandas as pd

from magnetrawl.gbm import Pointing
from magnetrawl.sky import ra_dec_deg


def earth_columns(pointing: Pointing) -> dict[str, float]:
    """Give `earth_ra`, `earth_dec` and `earth_radius_deg` at one instant."""
    ra, dec = ra_dec_deg(pointing.earth_j2000)
    return {"earth_ra": float(ra), "earth_dec": float(dec), "earth_radius_deg": pointing.earth_radius_deg}


def with_earth(detections: pd.DataFrame) -> pd.DataFrame:
    """Add `earth_ra`, `earth_dec` and `earth_radius_deg`, from Fermi's `position_km`."""
    pointings = list(map(Pointing, detections["quaternion"], detections["position_km"]))
    ra, dec = ra_dec_deg(np.reshape([each.earth_j2000 for each in pointings], (-1, 3)))
    return detections.assign(earth_ra=ra, earth_dec=dec, earth_radius_deg=[each.earth_radius_deg for each in pointings])
