"""Check two unusual cases over a range of their parameters: a magnetar near the Sun, and two sources in one window."""

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import get_sun
from astropy.time import Time

import magnetrawl as mt
from magnetrawl.config import Clustering
from magnetrawl.sky import directions_of, nearest, separation_deg, unit_vector
from magnetrawl.sources import cluster
from tests.support.official_bursts import load_cases, with_systematic_error
from tests.support.population import KNOWN, PLACES, as_selected, associated
from tests.support.real_sky import DAY_S, as_triggers, seen, singles
from tests.support.stage import GRB_MET, GRB_RA_DEC

DAYS = np.arange(4700)


@pytest.fixture(scope="module")
def suns():
    sun = get_sun(Time(56293.5 + DAYS, format="mjd", scale="tt"))
    return unit_vector(sun.ra.deg, sun.dec.deg)


def named(parts, rng):
    bursts = associated(cluster(as_selected(as_triggers(singles(rng), *parts)), Clustering(), 5, seed=0).bursts)[0]
    return bursts[bursts["truth"] != "single"]


def day_of_bursts(place, day, rng):
    seconds = (day + rng.uniform(0, 1, rng.choice([1, 2, 3, 5, 10, 30]))) * DAY_S
    return seen(str(day), place, seconds, rng, own_deg=4)


def test_the_sun_takes_no_magnetars_bursts(suns):
    rng, runs = np.random.default_rng(1), []
    for name in ("SGR 1806-20", "SGR J1745-2900", "Swift J1818.0-1607", "SGR 1830-0645", "SGR 0501+4516"):
        days = rng.choice(DAYS[separation_deg(suns, PLACES[name]) < 25], 30, replace=False)
        runs.append(named([day_of_bursts(PLACES[name], day, rng) for day in days], rng))
    bursts = pd.concat(runs)
    is_solar = bursts["assigned_by"] == "sun"
    print(f"\n{is_solar.sum()} of {len(bursts)} are the Sun's; {(bursts['subcluster'] < 0).sum()} are unclustered")
    # A source lies outside the 99% region of one subcluster in a hundred.
    assert is_solar.mean() <= 0.01


def test_spikes_far_from_magnetars_stay_the_suns(suns):
    rng = np.random.default_rng(2)
    days = rng.choice(DAYS[nearest(suns, directions_of(KNOWN.magnetars))[1] > 30], 60, replace=False)
    bursts = named([day_of_bursts(suns[day], day, rng) for day in days], rng)
    is_doubted = bursts["reason"].str.contains("the Sun and")
    print(f"\nof {len(bursts)} spikes, {(bursts['assigned_by'] == 'sun').sum()} are solar, {is_doubted.sum()} in doubt")
    assert is_doubted.mean() <= 0.01


def row_at(time_s, position=GRB_RA_DEC):
    return {"time": f"MET {GRB_MET + time_s}", "ra_deg": position[0], "dec_deg": position[1]}


def test_two_sources(real_data, tmp_path):
    cases = load_cases(real_data)
    lags_s, fluences = (-0.9, -0.4, -0.2, -0.12, 0.12, 0.2, 0.4, 0.9), [(2e-7, 1e-6), (4e-8, 1e-6), (1e-6, 2e-7)]
    injected = pd.DataFrame(
        [(lag_s, *each) for lag_s in lags_s for each in fluences], columns=["lag_s", "own", "other"]
    )
    injected["time_s"] = 60 + 16 * injected.index
    bursts = [cases.burst(each.own, cases.gaussian(each.time_s, 0.02)) for each in injected.itertuples()]
    for each in injected.itertuples():
        bursts.append(cases.burst(each.other, cases.gaussian(each.time_s + each.lag_s, 0.02), folder=cases.OTHER))
    cases.write(tmp_path, cases.events_with(bursts, 30, 475), 30, 475)
    table = mt.follow_up([row_at(time_s) for time_s in injected["time_s"]], archive=tmp_path / "gbm")
    pulls = (table["fluence"] - injected["own"]) / table[["fluence_err_plus", "fluence_err_minus"]].mean(axis=1)
    shown = table[["n_from_elsewhere", "is_blended"]].assign(ratio=table["fluence"] / injected["own"], pull=pulls)
    print(f"\n{injected.join(shown).to_string()}")
    assert (table["n_from_elsewhere"] == 1).all()
    assert (pulls[~table["is_blended"].astype(bool)].abs() < 3).all()


def test_one_sources_pulses_are_not_taken_for_two_sources(real_data, tmp_path):
    """Each burst has two pulses of unlike spectra, and is followed up at a position that has GBM's systematic error."""
    cases, rng, times_s = load_cases(real_data), np.random.default_rng(3), 50 + 4 * np.arange(100)
    bursts = [
        cases.burst(
            10 ** rng.uniform(-7.7, -6), cases.gaussian(time_s + lag_s, 0.02), cases.cut_off(-1, rng.uniform(18, 60))
        )
        for time_s in times_s
        for lag_s in (0, rng.uniform(0, 0.3))
    ]
    cases.write(tmp_path, cases.events_with(bursts, 30, 475), 30, 475)
    rows = [row_at(time_s, with_systematic_error(GRB_RA_DEC, rng)) for time_s in times_s]
    table = mt.follow_up(rows, archive=tmp_path / "gbm").query("status == 'detected'")
    is_flagged = table["is_blended"].astype(bool) | (table["n_from_elsewhere"] > 0)
    print(f"\n{is_flagged.sum()} of {len(table)} are flagged\n{table['reason'][is_flagged].to_list()}")
    assert len(table) == len(times_s)
    assert is_flagged.mean() <= 0.01
