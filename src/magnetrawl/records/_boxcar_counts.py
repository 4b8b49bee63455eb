"""The counts and the background in one boxcar (a time interval of fixed width) centred on a trigger.

A cut-out is the stored events around a trigger, with their background. A channel group is a range of energy channels of
one detector.
"""

from typing import NamedTuple, Self

import numpy as np

from magnetrawl.gbm import Groups
from magnetrawl.records._cutouts import Cutout


class BoxcarCounts(NamedTuple):
    """The data of one boxcar. Each array has one entry per channel group, which is zero where there are no data."""

    counts: np.ndarray
    """The observed counts."""
    background: np.ndarray
    """The expected background counts."""
    exposure_s: np.ndarray
    """The live time, after dead time is subtracted."""

    @classmethod
    def of(cls, cutout: Cutout, groups: Groups, duration_s: float) -> Self:
        """Count a cut-out's events in a boxcar of width `duration_s` that is centred on the trigger."""
        counts, background, exposure_s = np.zeros((3, len(groups)))
        for detector, events in cutout.events.items():
            inside = events.between(cutout.met - duration_s / 2, cutout.met + duration_s / 2)
            # The true background rate is the one without dead time, so it is multiplied by this boxcar's own live time.
            true_hz, live_s = cutout.true_background_hz(detector), inside.exposure_s()
            counts += groups.summed(detector, events.edges_kev, inside.spectrum())
            background += groups.summed(detector, events.edges_kev, true_hz * live_s)
            exposure_s[groups.columns(detector)] = live_s
        return cls(counts, background, exposure_s).only(background > 0)

    def only(self, kept_groups: np.ndarray) -> Self:
        """Return a copy with zeros in every channel group for which the mask `kept_groups` is False."""
        return type(self)(*(array * kept_groups for array in self))
