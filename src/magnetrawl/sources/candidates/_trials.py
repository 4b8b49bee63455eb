"""Correct a candidate's p-value for all the trials of a run.

A false candidate can have several causes. Each cause gets a fixed weight, and the weights add up to one (a weighted
Šidák correction). So in a run without a new source, the probability that any candidate has a corrected value below p is
at most p.

A candidate is a possible new source. A shuffled sample is the data with randomized sky positions, which shows what
chance alone produces.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

FalseAlarmCause = Literal[
    "coincidence", "mislocalized_active_source", "mislocalized_quiet_source", "stack", "bat_image"
]
"""The causes of a false candidate: unrelated bursts that group by chance, mislocalized bursts of a known source that
was or was not seen to burst, a chance peak in the stacked sky map, and a noise peak in a BAT image.
"""

_WEIGHTS: dict[FalseAlarmCause, float] = {
    "coincidence": 0.5,
    "mislocalized_active_source": 0.1,
    "mislocalized_quiet_source": 0.1,
    "stack": 0.15,
    "bat_image": 0.15,
}
ENOUGH_EXCEEDANCES = 20
"""Shuffling stops once this many shuffled samples have beaten the best candidate (Besag & Clifford 1991)."""


def trials_corrected(p_value: ArrayLike, cause: FalseAlarmCause, trials: ArrayLike = 1) -> np.ndarray:
    """Return the false-alarm probability for the whole run, given the p-value of one of `trials` trials of a cause."""
    return 1 - (1 - np.asarray(p_value, float)) ** (np.asarray(trials) / _WEIGHTS[cause])


def shuffle_p_values(maxima: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return the p-value of each score, given the highest score of each shuffled sample.

    The real data count as one more sample, so that no p-value is zero.
    """
    return (1 + (maxima >= scores[:, None]).sum(1)) / (1 + len(maxima))
