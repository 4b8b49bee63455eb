"""The vetoes: cuts on the statistics that the search stored."""

from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Vetoes
from magnetrawl.gbm import NAI

_ADVANTAGE_PER_SIGMA = 2
"""A faint burst's Bayes factors scatter more widely, so their limits rise by this much for each σ that it lacks."""
_PEAK_RATE_BIN_S, _SHORTEST_SCALED_S = 0.01, 0.003
"""`peak_rate_hz` is a mean over the first. For a boxcar below the second, the background would dominate its counts."""


def failures(triggers: pd.DataFrame, cut: Vetoes, threshold_sigma: float = 0) -> pd.DataFrame:
    """Whether each trigger fails each veto. A null statistic fails nothing."""
    shortfall = (threshold_sigma - triggers["snr"]).clip(lower=0)
    leeway = _ADVANTAGE_PER_SIGMA * shortfall
    glitch_limit = cut.max_glitch_advantage + leeway + cut.glitch_advantage_per_snr * triggers["snr"]
    step_limit = np.maximum(
        cut.min_snr_above_higher_side - shortfall, cut.min_share_above_higher_side * triggers["snr"]
    )
    return pd.DataFrame(
        {
            "single_detector": triggers["snr_without_best_detector"] < cut.min_snr_without_best_detector - shortfall,
            "timing_glitch": (triggers["glitch_advantage"] > glitch_limit)
            & (triggers["duration"] <= cut.longest_glitch_s),
            "particle": (triggers["particle_advantage"] >= cut.max_particle_advantage + leeway)
            | (triggers["snr_without_shower"] < cut.min_snr_without_shower - shortfall),
            "occultation": triggers["snr_above_higher_side"] < step_limit,
        }
    )


def _likely_peak_hz(triggers: pd.DataFrame) -> pd.Series:
    """Scale the rate that the search stored up to that of a briefer burst, and of all the NaI detectors.

    The missing detectors count between nothing and as much as the others, and the geometric mean of those two is taken.
    """
    briefness = _PEAK_RATE_BIN_S / triggers["duration"].clip(_SHORTEST_SCALED_S, _PEAK_RATE_BIN_S)
    present = np.clip(triggers.get("n_detectors", len(NAI)), 1, len(NAI))
    return triggers["peak_rate_hz"] * briefness * np.sqrt(len(NAI) / present)


def apply_vetoes(triggers: pd.DataFrame, cut: Vetoes, threshold_sigma: float = 0) -> pd.DataFrame:
    """Add `veto`, the first one that a trigger fails or null, and the flag `saturated`.

    The cuts are made for triggers above the blind search's threshold. Given that `threshold_sigma`, a fainter
    detection need keep less of its SNR, by as much as it falls short of it.
    """
    failed = failures(triggers, cut, threshold_sigma)
    veto = pd.Series(np.select(list(failed.to_numpy(bool).T), list(failed), ""), triggers.index, "str")
    return triggers.assign(veto=veto.mask(veto == ""), saturated=_likely_peak_hz(triggers) >= cut.saturation_hz)


def count_survivors(triggers: pd.DataFrame, cut: Vetoes) -> list[dict[str, Any]]:
    """How many on-time and slid triggers remain after each cut in turn."""
    failed = failures(triggers, cut)
    failed.insert(0, "threshold", False)
    is_slid = triggers["slide"] > 0
    return [
        {"cut": name, "on_time": (survives & ~is_slid).sum(), "slid": (survives & is_slid).sum()}
        for name, survives in (~failed.cummax(axis=1).astype(bool)).items()
    ]
