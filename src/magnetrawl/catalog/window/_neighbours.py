"""Decide which neighbouring triggers limit a burst's window, and which may be part of the burst.

A neighbour that gets its own fit always limits the window. Any other limits it only if its counts do not match the
burst's direction and spectrum.

The window is the time interval that is fitted. The search's boxcar is the time interval in which the search found the
trigger. "Groups" are channel groups: neighbouring energy channels of one detector, summed.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.stats import chi2

from magnetrawl.catalog.counts import BinnedCounts, excess_sigma
from magnetrawl.config import Window
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.spectra import best_amplitude, bremsstrahlung_photons

_KT_KEV = np.geomspace(4, 2000, 28)
"""The bremsstrahlung temperatures that are tried for the burst."""
_BAND_EDGES_KEV = (25, 100)
"""Each detector's counts are summed in three bands. In hundreds of separate channel groups, noise would hide a faint
trigger's pattern.
"""


def _deviances(
    cutout: Cutout, groups: Groups, span_s: tuple[float, float], signals: np.ndarray
) -> tuple[np.ndarray, float, int]:
    """Fit each signal template to the counts of a time interval, summed in three energy bands per detector.

    Return the Poisson deviance for each template, the deviance for the background alone, and the number of bands with
    data in all detectors.
    """
    binned = BinnedCounts.of(cutout, groups, span_s, np.ones(len(groups), bool))
    band = groups.detector * (len(_BAND_EDGES_KEV) + 1) + np.digitize(groups.top_kev, _BAND_EDGES_KEV)
    in_band = band[:, None] == np.unique(band)
    counts, background = binned.counts.sum(0) @ in_band, binned.background.sum(0) @ in_band
    # Reduce the templates for the detectors' dead time during the interval.
    templates = (signals * binned.burst_live_fraction()) @ in_band
    expected = background + np.asarray(best_amplitude(counts, background, templates)) * templates
    used = background > 0
    deviances = np.square(excess_sigma(counts[used], expected[:, used])).sum(1)
    return deviances, float(np.square(excess_sigma(counts[used], background[used])).sum()), int(used.sum())


class BurstPattern(NamedTuple):
    """The pattern of counts by channel group that the burst makes, modelled as bremsstrahlung from its source."""

    signal: np.ndarray
    """The counts at the temperature that best fits the search's boxcar, (groups,)."""
    similar: np.ndarray
    """The counts at the temperatures that another pulse of the burst may have, (temperatures, groups)."""

    @classmethod
    def of(cls, cutout: Cutout, groups: Groups, area_cm2: np.ndarray, duration_s: float, settings: Window) -> Self:
        """Fit the temperature to the counts in the search's boxcar, and return the burst's pattern."""
        signals = np.asarray(bremsstrahlung_photons(_KT_KEV)) @ area_cm2
        best = _deviances(cutout, groups, (-duration_s / 2, duration_s / 2), signals)[0].argmin()
        ratio = settings.max_temperature_ratio
        similar_kev = (_KT_KEV[best] * np.geomspace(1 / ratio, ratio, len(_KT_KEV))).clip(min=_KT_KEV[0])
        return cls(signals[best], np.asarray(bremsstrahlung_photons(similar_kev)) @ area_cm2)

    def differs(self, cutout: Cutout, groups: Groups, span_s: tuple[float, float], settings: Window) -> bool:
        """Return whether the excess in a time interval has another origin than the burst.

        For an interval without data, return False.
        """
        deviances, background_deviance, n_bands = _deviances(cutout, groups, span_s, self.similar)
        if not n_bands:
            return False
        is_significant = chi2.sf(deviances.min(), n_bands) < settings.other_origin_probability
        # So simple a model misfits any bright pulse significantly, so the misfit must also be much of the excess.
        is_large = deviances.min() - n_bands > settings.min_unexplained_share * (background_deviance - n_bands)
        return bool(is_significant and is_large)


def allowed_interval_s(
    cutout: Cutout, groups: Groups, request: FitRequest, pattern: BurstPattern, settings: Window
) -> tuple[float, float]:
    """Return the earliest start and the latest stop that the burst's window may have, in seconds from the trigger.

    The window may reach halfway across the pause to a neighbouring burst that is also fitted. It may reach all the way
    to a trigger of another origin.
    """
    # `free_s` lies between the previous and the next fitted burst, and `emission_s` is this burst's own emission.
    start_s, stop_s = np.add(request.free_s, request.emission_s) / 2
    # `unfitted_s` has the emission interval of each nearby trigger that gets no fit of its own.
    for emission_s in request.unfitted_s:
        if pattern.differs(cutout, groups, emission_s, settings):
            # The sum is negative if the middle of that interval comes before this burst.
            if sum(emission_s) < 0:
                start_s = max(start_s, emission_s[1])
            else:
                stop_s = min(stop_s, emission_s[0])
    return start_s, stop_s
