"""Simulate one day of a BAT archive, with the same bursts as the simulated GBM archive.

The truth table lists what was simulated, for comparison with what the search finds. A scaled map has each detector's
counts, summed on board over one interval.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from magnetrawl.simulate._bat_writers import Observation, write_calibration
from magnetrawl.simulate._swift import Photons, Swift, pointing_near
from magnetrawl.sky import directions_of, unit_vector
from magnetrawl.stats import generator

_RATE_MARGIN_S = 120
"""The count rates begin this long before the day's first transient, and end this long after its last."""
_DUMP_S = 8
"""The length of each event file."""
_NEXT_OBSERVATION_S = 1500
"""The observation of empty sky is made this long after the count rates end."""
_MAX_OFF_AXIS_DEG = 25
"""The target lies at a random angle from BAT's axis, up to this one."""


def simulate_bat_day(day: date, folder: Path, truth: pd.DataFrame, targets: Sequence[str], seed: int) -> None:
    """Write one day's simulated BAT files.

    Swift points at one of the day's active targets, taking them in turn from day to day. That target's brightest burst
    gets an event file, and its second brightest a scaled map. A later observation of empty sky provides the background
    sample. On a day without an active target, only the calibration files are written.

    Parameters
    ----------
    day
        The UTC day.
    folder
        The folder to write into.
    truth
        The day's rows of the truth table, from `simulate_day`.
    targets
        The names of the sources at which Swift may point.
    seed
        The run's random seed.
    """
    rng, swift = generator(seed, "simulate bat", day), Swift(seed)
    write_calibration(folder / "caldb", swift)
    bursts = truth[truth["kind"].isin(["magnetar", "grb"])]
    if not (active := sorted(set(targets) & set(bursts["source"]))):
        return
    # A target is active if it has a burst on this day.
    of_target = bursts[bursts["source"] == active[day.toordinal() % len(active)]].nlargest(2, "fluence")
    attitude = pointing_near(directions_of(of_target)[0], rng.uniform(0, _MAX_OFF_AXIS_DEG), rng)
    photons = [
        swift.burst(
            unit_vector(burst.ra, burst.dec),
            attitude,
            met=burst.met,
            t90_s=burst.t90,
            fluence_erg_cm2=burst.fluence,
            epeak_kev=burst.epeak,
            rng=rng,
        )
        for burst in bursts.itertuples()
    ]

    def recorded(middle_met: float, length_s: float) -> tuple[float, float, Photons]:
        span = middle_met - length_s / 2, middle_met + length_s / 2
        return *span, Photons.joined([*photons, swift.background(*span, rng)], *span)

    start_met, stop_met = truth["met"].min() - _RATE_MARGIN_S, truth["met"].max() + _RATE_MARGIN_S
    # The day's two observations are numbered 2n and 2n + 1, where n is the day's ordinal, so that no number repeats.
    observation = Observation(folder, 2 * day.toordinal(), start_met)
    # This writes Swift's constant attitude (orientation), and the map of working detectors.
    observation.write_pointing(start_met, stop_met, attitude, swift)
    observation.write_rates(start_met, stop_met, Photons.joined(photons, -np.inf, np.inf), rng)
    observation.write_events(*recorded(of_target["met"].iloc[0], _DUMP_S))
    for burst in of_target[1:].itertuples():
        observation.write_scaled_map(*recorded(burst.met, burst.t90))

    later_met = stop_met + _NEXT_OBSERVATION_S
    other = Observation(folder, 2 * day.toordinal() + 1, later_met)
    other.write_pointing(later_met - _DUMP_S, later_met + _DUMP_S, Rotation.random(rng=rng), swift)
    other.write_events(*recorded(later_met, _DUMP_S))
