"""Test whether the Earth blocked Fermi's view of a direction at the time of a burst."""

import numpy as np
import pandas as pd

from magnetrawl.sky import directions_of, separation_deg


def is_occulted_by_earth(bursts: pd.DataFrame, directions: np.ndarray, depth_deg: float = 0) -> np.ndarray:
    """Say for each burst whether a direction was more than `depth_deg` behind the Earth's limb.

    `directions` is one unit vector for all bursts, or one for each. The answer is False where the direction or the
    Earth's position is not known.
    """
    offset_deg = separation_deg(directions_of(bursts, "earth_ra", "earth_dec"), directions)
    return offset_deg < bursts["earth_radius_deg"].to_numpy(float) - depth_deg
