"""Provide the case `softening`: a burst of three 0.1 s slices of equal fluence, each cooler than the last."""

from typing import NamedTuple

import numpy as np

from magnetrawl.records import Cutout, FitRequest
from tests.support.official_bursts import load_cases, searched
from tests.support.stage import GRB_MET

KT_KEV, FLUENCE = (45, 30, 18), 1.5e-6
EDGES_MET = GRB_MET - 40 + 0.1 * np.arange(4)


class Softening(NamedTuple):
    cutout: Cutout
    request: FitRequest
    edges_s: np.ndarray
    """The true edges of the slices, in seconds from the trigger."""


def softening(real_data, folder):
    cases = load_cases(real_data)
    cases.softening(folder, KT_KEV, FLUENCE)
    (trigger,) = searched(folder / "gbm", -45, -35, [-39.85])
    row, cutout = trigger._row, trigger._cutout
    attitude = tuple(row["quaternion"]), tuple(row["position_km"])
    return Softening(
        cutout, FitRequest(*cases.POSITION, row["duration"], *attitude, (-np.inf, np.inf)), EDGES_MET - cutout.met
    )
