"""Write, search and fit bursts of `burst_cases.py`.

That program folds bursts through the mission's own responses and adds them to a real background.
"""

import importlib
import sys
from unittest.mock import patch

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord

import magnetrawl as mt
from magnetrawl.config import Systematics
from magnetrawl.sky import ra_dec_deg, unit_vector
from tests.support.bat import scattered
from tests.support.stage import GRB_MET

ZERO_UTC = pd.Timestamp("2013-12-29 06:39:24.483492", tz="UTC")


def load_cases(real_data):
    with patch.object(sys, "path", [str(real_data / "../cases"), *sys.path]):
        return importlib.import_module("burst_cases")


def searched(folder, start_s, stop_s, times_s, within_s=0.2):
    """Search the span, and return the highest-SNR trigger near each time, or None."""
    span = (ZERO_UTC + pd.Timedelta(seconds=each) for each in (start_s, stop_s))
    triggers = sorted(mt.search_span(*span, archive=folder), key=lambda trigger: -trigger.snr)
    offsets_s = [trigger._row["met"] - GRB_MET for trigger in triggers]
    return [
        next((t for t, at_s in zip(triggers, offsets_s, strict=True) if abs(at_s - time_s) < within_s), None)
        for time_s in times_s
    ]


def sky_coord(position):
    return SkyCoord(*position, unit="deg")


def with_systematic_error(position, rng):
    """A position that is off by one draw of GBM's systematic error."""
    fractions, sigmas_deg = np.array(Systematics().single_burst_components).T
    moved = scattered(unit_vector(*position)[None], rng.choice(sigmas_deg, 1, p=fractions), rng)[0]
    return tuple(map(float, ra_dec_deg(moved)))


def holds(row, name, truth, model=None):
    """Return whether the 68% interval of a measurement, or of a model's parameter, contains the truth."""
    ending = f"_{model}" if model else ""
    value = row[f"{name}_median_{model}"] if model else row[name]
    return bool(value - row[f"{name}_err_minus{ending}"] <= truth <= value + row[f"{name}_err_plus{ending}"])


def fitted_at(cases, folder, burst, *, cap_hz=None, detectors=None, seed=1, at_s=-40):
    """Write one burst near that time, through a telemetry with this limit, and fit it with bremsstrahlung."""
    events = cases.events_with([burst], -52, -28, seed)
    events = cases.capped(events, cap_hz, seed) if cap_hz else events
    cases.write(folder, {name: events[name] for name in detectors or events}, -52, -28)
    time = ZERO_UTC + pd.Timedelta(seconds=at_s)
    return mt.read_burst(time, sky_coord(cases.POSITION), archive=folder / "gbm").fit(models=["ottb"])
