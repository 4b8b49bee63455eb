"""Veto the triggers that look like instrumental artefacts, particle showers or occultation steps.

The search has already measured each veto's statistic, and this module only applies the cuts.

A detection is a trigger as the search records it, before it is localized and vetoed. Its boxcar is the time interval
with its highest SNR. A statistic named `…_advantage` is twice the log Bayes factor of an artefact over a burst. On-time
data are the data as recorded. In a time slide the detectors are shifted in time against each other, so its triggers are
noise.
"""

from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Vetoes
from magnetrawl.gbm import NAI

_ADVANTAGE_PER_SIGMA = 2
"""A faint burst's Bayes factors scatter more, so their limits rise by this much for each σ below the threshold."""
_PEAK_RATE_BIN_S, _SHORTEST_SCALED_S = 0.01, 0.003
"""`peak_rate_hz` is a mean over `_PEAK_RATE_BIN_S`, so it is scaled up for a shorter boxcar. The scaling stops at
`_SHORTEST_SCALED_S`, below which it would mostly magnify the background.
"""


def failures(triggers: pd.DataFrame, settings: Vetoes, threshold_sigma: float = 0) -> pd.DataFrame:
    """Return a boolean column for each veto, which is true where a trigger fails it. A null statistic passes."""
    # The limits are relaxed for a detection whose SNR falls short of the all-sky search's threshold.
    shortfall = (threshold_sigma - triggers["snr"]).clip(lower=0)
    leeway = _ADVANTAGE_PER_SIGMA * shortfall
    glitch_limit = settings.max_glitch_advantage + leeway + settings.glitch_advantage_per_snr * triggers["snr"]
    # A source that rises or sets behind the Earth makes a step in the count rate. Its trigger has little SNR above the
    # higher of the two rates just before and just after it.
    step_limit = np.maximum(
        settings.min_snr_above_higher_side - shortfall, settings.min_share_above_higher_side * triggers["snr"]
    )
    return pd.DataFrame(
        {
            "single_detector": triggers["snr_without_best_detector"]
            < settings.min_snr_without_best_detector - shortfall,
            "timing_glitch": (triggers["glitch_advantage"] > glitch_limit)
            & (triggers["duration"] <= settings.longest_glitch_s),
            "particle": (triggers["particle_advantage"] >= settings.max_particle_advantage + leeway)
            # A particle shower is so brief that little SNR remains without the most significant 20 µs.
            | (triggers["snr_without_shower"] < settings.min_snr_without_shower - shortfall),
            "occultation": triggers["snr_above_higher_side"] < step_limit,
        }
    )


def _likely_peak_hz(triggers: pd.DataFrame) -> pd.Series:
    """Estimate the peak count rate of all detectors together, allowing for a short burst and for missing detectors.

    A missing detector may have counted nothing, or as much as the others. The geometric mean of these two cases is
    used.
    """
    duration_factor = _PEAK_RATE_BIN_S / triggers["duration"].clip(_SHORTEST_SCALED_S, _PEAK_RATE_BIN_S)
    present = np.clip(triggers.get("n_detectors", len(NAI)), 1, len(NAI))
    return triggers["peak_rate_hz"] * duration_factor * np.sqrt(len(NAI) / present)


def apply_vetoes(triggers: pd.DataFrame, settings: Vetoes, threshold_sigma: float = 0) -> pd.DataFrame:
    """Apply the vetoes to triggers, and flag those bright enough to have saturated GBM.

    Parameters
    ----------
    triggers
        Detections with the vetoes' statistics.
    settings
        The config section `vetoes`, whose cuts are meant for triggers above the blind search's threshold.
    threshold_sigma
        The SNR threshold of the blind (all-sky) search. For a fainter detection, which the search toward one source can
        give, the cuts are relaxed in proportion to its shortfall in SNR. The default relaxes nothing.

    Returns
    -------
    pandas.DataFrame
        The same rows with the flag `saturated`, and with `veto`: the name of the first veto that the trigger fails, or
        null.
    """
    failed = failures(triggers, settings, threshold_sigma)
    veto = pd.Series(np.select(list(failed.to_numpy(bool).T), list(failed), ""), triggers.index, "str")
    return triggers.assign(veto=veto.mask(veto == ""), saturated=_likely_peak_hz(triggers) >= settings.saturation_hz)


def count_survivors(triggers: pd.DataFrame, settings: Vetoes) -> list[dict[str, Any]]:
    """Count the on-time and the time-slid triggers that remain after each veto in turn.

    Parameters
    ----------
    triggers
        Detections with the vetoes' statistics and the column `slide`.
    settings
        The config section `vetoes`.

    Returns
    -------
    list of dict
        The rows of the table `SURVIVORS`. The first, `threshold`, counts the triggers before any veto.
    """
    failed = failures(triggers, settings)
    failed.insert(0, "threshold", False)
    is_time_slid = triggers["slide"] > 0
    return [
        {"cut": name, "on_time": (survives & ~is_time_slid).sum(), "slid": (survives & is_time_slid).sum()}
        for name, survives in (~failed.cummax(axis=1).astype(bool)).items()
    ]
