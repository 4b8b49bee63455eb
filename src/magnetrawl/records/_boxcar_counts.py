"""A trigger's data in one boxcar."""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.gbm import Groups
from magnetrawl.records._cutouts import Cutout


class BoxcarCounts(NamedTuple):
    """On the axis of channel groups, with zeros where there are no data."""

    counts: np.ndarray
    background: np.ndarray
    exposure_s: np.ndarray

    @classmethod
    def of(cls, cutout: Cutout, groups: Groups, duration_s: float) -> Self:
        counts, background, exposure_s = np.zeros((3, len(groups)))
        for detector, events in cutout.events.items():
            inside = events.between(cutout.met - duration_s / 2, cutout.met + duration_s / 2)
            true_hz, own_s = cutout.true_background_hz(detector), inside.exposure_s()
            counts += groups.summed(detector, events.edges_kev, inside.spectrum())
            background += groups.summed(detector, events.edges_kev, true_hz * own_s)
            exposure_s[groups.columns(detector)] = own_s
        return cls(counts, background, exposure_s).only(background > 0)

    def only(self, kept_groups: np.ndarray) -> Self:
        return type(self)(*(array * kept_groups for array in self))
