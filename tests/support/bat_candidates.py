"""Simulate runs whose BAT images contain noise and the counterparts of known sources, and find their candidates."""

import pandas as pd

from magnetrawl.bat import add_peak_probabilities, choose_counterparts
from magnetrawl.config import Counterparts, Systematics
from magnetrawl.sources.candidates._from_bat_images import NoisePeaks, bat_candidates
from tests.support.bat import peak_population
from tests.support.population import KNOWN


def least_false_alarm(rng, images, new_source_snr=None):
    """Return the lowest false-alarm probability among a simulated run's BAT candidates.

    With `new_source_snr`, one counterpart has that SNR and lies at no known source.
    """
    peaks, _, triggers = peak_population(rng, images, alpha=0.5)
    peaks["is_new"] = False
    if new_source_snr:
        peaks.loc[peaks["real"].idxmax(), ["snr", "is_new"]] = new_source_snr, True
    made = peaks[["image_id", "trigger_id", "on_time"]].drop_duplicates().assign(reason=None)
    peaks = add_peak_probabilities(peaks, made, triggers, KNOWN.magnetars, Counterparts(), Systematics())
    best = choose_counterparts(peaks, KNOWN.magnetars, Counterparts())
    is_known = best["real"] & ~best["is_new"]
    association = pd.Series("unassociated", best.index).mask(is_known & (best["psource"] > 0.5), "a known magnetar")
    bursts = triggers.merge(best[["trigger_id", "psource"]].assign(association=association), how="left")
    bursts["association"] = bursts["association"].fillna("unassociated")
    reviewed = best[~is_known & (best["psource"] >= 0.1)].sort_values("psource", ascending=False)
    reviewed = reviewed.rename(columns={"ra": "bat_ra", "dec": "bat_dec"})
    reviewed = reviewed.assign(
        is_candidate=True, bat_error_radius=0.05, busy=None, bat_attitude=None, bat_attitude_note=None
    )
    found = bat_candidates(reviewed, NoisePeaks.of(bursts, peaks, made), 4)
    return min((row["false_alarm_probability"] for row in found), default=1.0)
