"""What the Earth hid from Fermi at each burst."""

import numpy as np
import pandas as pd

from magnetrawl.sky import directions_of, separation_deg


def is_hidden(bursts: pd.DataFrame, directions: np.ndarray, depth_deg: float = 0) -> np.ndarray:
    """Whether a direction, one for all bursts or one for each, lay this deep behind the limb. False if not known."""
    offset_deg = separation_deg(directions_of(bursts, "earth_ra", "earth_dec"), directions)
    return offset_deg < bursts["earth_radius_deg"].to_numpy(float) - depth_deg
