"""Draw thirteen years of selected triggers without using the package, including sources that mimic a magnetar."""

import numpy as np
import pandas as pd
from astropy.coordinates import get_sun
from astropy.time import Time

from magnetrawl.sky import directions_of, nearest, ra_dec_deg, random_directions, separation_deg, unit_vector
from tests.support.bat import scattered
from tests.support.population import DAYS, FIRST_DAY, KNOWN, PLACES

DAY_S = 86400


def _own_errors_deg(count, rng):
    """A core and a tail, as GBM has."""
    return np.where(rng.uniform(size=count) < 0.8, 3.7, 13.7)


def seen(truth, true, seconds, rng, *, own_deg=None, shared_deg=1.5):
    """Triggers from one direction or from one each, at these seconds from the start of 2013."""
    seconds = np.asarray(seconds, float)
    error_deg, true = rng.uniform(1.5, 6, len(seconds)), true * np.ones((len(seconds), 1))
    own_deg = _own_errors_deg(len(seconds), rng) if own_deg is None else own_deg
    if len(seconds):
        true = true + scattered(true[:1], np.full(1, shared_deg), rng) - true[:1]
    ra, dec = ra_dec_deg(scattered(true, np.hypot(error_deg, own_deg), rng))
    columns = {"met": FIRST_DAY * DAY_S + seconds, "ra_max": ra, "dec_max": dec, "area90_deg2": 14.47 * error_deg**2}
    return pd.DataFrame({"truth": truth} | columns)


def singles(rng, count=2000):
    return seen("single", random_directions(rng, count), rng.uniform(0, DAYS * DAY_S, count), rng, shared_deg=0)


def pulsed_transient(rng, pulses, length_s, place=None):
    """Draw the triggers of one transient's pulses, which share all of their systematic error."""
    place = random_directions(rng, 1) if place is None else place
    seconds = rng.uniform(0, DAYS * DAY_S) + rng.uniform(0, length_s, pulses)
    return seen("grb", place, seconds, rng, own_deg=0, shared_deg=_own_errors_deg(1, rng).item())


def pulsed_transients(rng, count):
    """Their pulses follow a power law up to 15, and their lengths those of long gamma-ray bursts."""
    pulses = np.arange(2, 16)
    drawn = rng.choice(pulses, count, p=pulses**-2.0 / np.sum(pulses**-2.0))
    return [pulsed_transient(rng, each, rng.lognormal(np.log(25), 1.1)) for each in drawn]


def solar_spikes(rng, count, days=1):
    seconds = (rng.uniform(0, DAYS - days) + rng.uniform(0, days, count)) * DAY_S
    sun = get_sun(Time(56293 + seconds / DAY_S, format="mjd", scale="tt"))
    return seen("sun", unit_vector(sun.ra.deg, sun.dec.deg), seconds, rng)


def outburst(rng, place, count, days, first_day=None):
    first_day = rng.uniform(0, DAYS - days) if first_day is None else first_day
    return seen("binary", place, (first_day + rng.uniform(0, days, count)) * DAY_S, rng)


def contaminants(rng):
    """Draw up to 60 multi-pulse gamma-ray bursts, up to 12 periods of solar spikes, and two binaries' outbursts.

    One outburst is in the list of known outbursts, and the other is not.
    """
    parts = pulsed_transients(rng, rng.integers(1, 60))
    parts += [solar_spikes(rng, rng.integers(1, 15), rng.choice([0.1, 1, 5])) for _ in range(rng.integers(1, 13))]
    parts.append(outburst(rng, PLACES["1A 0535+262"], rng.integers(20, 1000), rng.uniform(5, 30), first_day=2865))
    parts.append(outburst(rng, random_directions(rng, 1), rng.integers(200, 1000), rng.uniform(10, 30)))
    return parts


def new_source(rng, count=8, length_s=DAY_S, clear_deg=25):
    """Its direction and its triggers. It lies clear of the listed sources, and of the Sun at its time."""
    start_s = rng.uniform(0, DAYS * DAY_S - length_s)
    sun = get_sun(Time(56293 + start_s / DAY_S, format="mjd", scale="tt"))
    places = random_directions(rng, 100)
    is_clear = nearest(places, directions_of(KNOWN.bursters))[1] > clear_deg
    place = places[is_clear & (separation_deg(places, unit_vector(sun.ra.deg, sun.dec.deg)) > clear_deg)][0]
    return place, seen("new", place, start_s + rng.uniform(0, length_s, count), rng)


def as_triggers(*parts):
    triggers = pd.concat(parts).sort_values("met", ignore_index=True)
    trigtime = pd.Timestamp("2001", tz="UTC") + pd.to_timedelta(triggers["met"], "s").dt.round("ms")
    return triggers.assign(trigtime=trigtime, classification="SGR3", pastro=1.0)


def false_alarms(run, place=None):
    """Return the lowest false-alarm probability among the candidates within 12° of `place`, and among all others."""
    probability = run.candidates["false_alarm_probability"]
    is_there = (
        np.zeros(len(probability), bool) if place is None else separation_deg(directions_of(run.candidates), place) < 12
    )
    return min(probability[is_there], default=1.0), min(probability[~is_there], default=1.0)
