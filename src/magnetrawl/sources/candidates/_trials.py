"""From the chance of one kind of false candidate to the chance of any, in the whole run.

Each way in which a false candidate can arise gets a fixed share of the whole, and its own chance is weighed by that
share (a weighted Šidák correction). So a run without a new source has any candidate under p with a chance of at most p.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Way = Literal["coincidence", "stray_of_active_source", "stray_of_quiet_source", "stack", "bat_image"]

_SHARES: dict[Way, float] = {
    "coincidence": 0.5,
    "stray_of_active_source": 0.1,
    "stray_of_quiet_source": 0.1,
    "stack": 0.15,
    "bat_image": 0.15,
}
ENOUGH_EXCEEDANCES = 20
"""Scrambling stops when so many scrambles have beaten the best candidate (Besag & Clifford 1991)."""


def for_whole_run(chance: ArrayLike, way: Way, trials: ArrayLike = 1) -> np.ndarray:
    """Given the chance that each of so many trials gives such a candidate in this way."""
    return 1 - (1 - np.asarray(chance, float)) ** (np.asarray(trials) / _SHARES[way])


def share_of_scrambles(maxima: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The chance of each score, from the best of each scramble. The data count as one more scramble."""
    return (1 + (maxima >= scores[:, None]).sum(1)) / (1 + len(maxima))
