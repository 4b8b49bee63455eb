"""Find the unassociated bursts, those that were assigned to no source, that could have come from a magnetar.

They matter for upper limits on the rate, because an isolated burst is seldom associated with its source.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import Systematics
from magnetrawl.sky import directions_of, separation_deg, statistical_variance_deg2


def could_come_from(bursts: pd.DataFrame, direction: np.ndarray, systematics: Systematics, level: float) -> np.ndarray:
    """Return whether each burst could have come from a direction.

    The direction must lie in the burst's credible region of the given level, with GBM's systematic error, and must not
    be behind the Earth. A burst without a localization could have come from any direction.
    """
    offset_deg = separation_deg(directions_of(bursts, "ra_max", "dec_max"), direction)
    variance_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    # The error is a mixture of circular Gaussians. Sum their probability of an offset larger than the observed one.
    probability_beyond = np.zeros(len(bursts))
    for weight, sigma_deg in systematics.single_burst_components:
        probability_beyond += weight * np.exp(-(offset_deg**2) / (2 * (variance_deg2 + sigma_deg**2)))
    is_too_far = probability_beyond < 1 - level

    from_earth_deg = separation_deg(directions_of(bursts, "earth_ra", "earth_dec"), direction)
    is_hidden = from_earth_deg < bursts["earth_radius_deg"].to_numpy(float)
    # A burst with a precise position (an anchor) at a magnetar would have been associated with it, so an unassociated
    # burst with an anchor came from elsewhere.
    is_localized_elsewhere = bursts["anchor_ra"].notna().to_numpy()
    return ~(is_too_far | is_hidden | is_localized_elsewhere)
