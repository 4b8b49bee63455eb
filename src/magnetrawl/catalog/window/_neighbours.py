"""Which neighbouring triggers end a burst's window, and which may be part of the burst."""

from typing import NamedTuple, Self

import numpy as np
from scipy.stats import chi2

from magnetrawl.catalog.counts import BinnedCounts, excess_sigma
from magnetrawl.config import Window
from magnetrawl.gbm import Groups
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.spectra import best_amplitude, bremsstrahlung_photons

_KT_KEV = np.geomspace(4, 2000, 28)
_BAND_EDGES_KEV = (25, 100)
"""In three bands a detector, a faint trigger's pattern is not lost among hundreds of noisy groups."""


def _misfits(
    cutout: Cutout, groups: Groups, span_s: tuple[float, float], signals: np.ndarray
) -> tuple[np.ndarray, float, int]:
    """For a span's counts: the deviance left by each signal, that left by the background, and the number of cells."""
    binned = BinnedCounts.of(cutout, groups, span_s, np.ones(len(groups), bool))
    cell = groups.detector * (len(_BAND_EDGES_KEV) + 1) + np.digitize(groups.top_kev, _BAND_EDGES_KEV)
    in_cell = cell[:, None] == np.unique(cell)
    counts, background = binned.counts.sum(0) @ in_cell, binned.background.sum(0) @ in_cell
    templates = (signals * binned.burst_live_fraction()) @ in_cell
    expected = background + np.asarray(best_amplitude(counts, background, templates)) * templates
    used = background > 0
    left = np.square(excess_sigma(counts[used], expected[:, used])).sum(1)
    return left, float(np.square(excess_sigma(counts[used], background[used])).sum()), int(used.sum())


class Likeness(NamedTuple):
    """What a burst's emission looks like in the detectors: bremsstrahlung from its source, as counts by group."""

    signal: np.ndarray
    """At the temperature that suits its boxcar."""
    similar: np.ndarray
    """At those that another of its pulses may have, (temperatures, groups)."""

    @classmethod
    def of(cls, cutout: Cutout, groups: Groups, area_cm2: np.ndarray, duration_s: float, settings: Window) -> Self:
        signals = np.asarray(bremsstrahlung_photons(_KT_KEV)) @ area_cm2
        best = _misfits(cutout, groups, (-duration_s / 2, duration_s / 2), signals)[0].argmin()
        ratio = settings.max_temperature_ratio
        similar_kev = (_KT_KEV[best] * np.geomspace(1 / ratio, ratio, len(_KT_KEV))).clip(min=_KT_KEV[0])
        return cls(signals[best], np.asarray(bremsstrahlung_photons(similar_kev)) @ area_cm2)

    def differs(self, cutout: Cutout, groups: Groups, span_s: tuple[float, float], settings: Window) -> bool:
        """Whether the excess in a span is something else. A span without data is not."""
        left, total, cells = _misfits(cutout, groups, span_s, self.similar)
        if not cells:
            return False
        is_significant = chi2.sf(left.min(), cells) < settings.other_origin_probability
        # A bright pulse shows the faults of so simple a model, but they are a small part of its excess.
        is_large = left.min() - cells > settings.min_unexplained_share * (total - cells)
        return bool(is_significant and is_large)


def own_time_s(
    cutout: Cutout, groups: Groups, request: FitRequest, likeness: Likeness, settings: Window
) -> tuple[float, float]:
    """What the window may take: half of the pause before a fitted burst, and all of that before something else."""
    start_s, stop_s = np.add(request.free_s, request.emission_s) / 2
    for emission_s in request.unfitted_s:
        if likeness.differs(cutout, groups, emission_s, settings):
            if sum(emission_s) < 0:
                start_s = max(start_s, emission_s[1])
            else:
                stop_s = min(stop_s, emission_s[0])
    return start_s, stop_s
