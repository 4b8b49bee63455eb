from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import Pastro, Selection
from magnetrawl.sources.selection._cuts import select_magnetar_like
from magnetrawl.triggers import estimate_pastro
from magnetrawl.triggers.significance import _pastro
from magnetrawl.triggers.significance._activity import SteadyModel, pastro_with_activity
from magnetrawl.triggers.significance._live_clock import live_clock_s
from magnetrawl.triggers.significance._mixture import Mixture, Parameters
from tests.support.sampling import binomial_error, sigmas
from tests.support.storms import DAY_S, FIRST_DAY, FIRST_MET, calibration_by_activity, steady_curves, stormy_sky

TEN_MINUTES = pd.DataFrame({"day": [FIRST_DAY], "livetime_s": 600.0, "slid_livetime_s": 0.0, "lost": [[]]})


def with_activity(sky, *extra):
    """With a perfect steady model in place of the slow fit."""
    models = {name: SteadyModel(*curves) for name, curves in steady_curves(sky).items()}
    on_time, time_slid = pd.concat([sky.triggers.query("slide == 0"), *extra]), sky.triggers.query("slide > 0")
    on_time = on_time.reset_index(drop=True)
    return on_time.assign(pastro_activity=pastro_with_activity(on_time, time_slid, sky.livetime, models, Pastro(), 0))


def made(label, met, snr, ra=100.0, **columns):
    place = {"ra_max": ra, "dec_max": 0.0, "area90_deg2": 600.0}
    rows = {"label": label, "met": np.atleast_1d(met), "snr": snr, "classification": "SGR3", "slide": 0, "veto": None}
    return pd.DataFrame(rows | place | columns)


@pytest.fixture
def counts_by_class(monkeypatch):
    """Stands in for the slow fit, with rates that follow the counts, and keeps the counts that it was given."""
    given = []

    def fit(on_time, time_slid, livetimes_s, threshold, prior, seed):
        given.append((on_time, time_slid))
        noise_hz = (time_slid.sum(1) + 0.5) / (livetimes_s[1] or livetimes_s[0])
        signal_hz = (on_time.sum(1) / livetimes_s[0] - noise_hz).clip(min=0.1 * noise_hz)
        return [
            Mixture(Parameters(*np.reshape([signal, 1.5, noise, 0.5, 0.1 * noise, 6, 5, 0.5], (8, 1, 1))), threshold)
            for signal, noise in zip(signal_hz, noise_hz, strict=True)
        ]

    monkeypatch.setattr(_pastro, "fit_mixtures", fit)
    return given


@pytest.fixture(scope="module")
def short_sky():
    return stormy_sky(np.random.default_rng(1), days=100, storms=4, largest=200)


def test_it_is_calibrated_inside_storms_and_outside_and_keeps_their_bursts():
    triggers = with_activity(stormy_sky(np.random.default_rng(0), days=3000, storms=40, steady_factor=6))
    table = calibration_by_activity(triggers, "pastro_activity")
    assert list(table["triggers"] > 150) == [True, True]
    assert (
        (table["real"] - table["stated"]).abs() < sigmas(2) * binomial_error(table["stated"], table["triggers"])
    ).all()
    bursts = triggers.query("storm >= 0").assign(pastro=0.0, band_epeak_median=30, pe_duration=0.1, duration=0.1)
    assert len(select_magnetar_like(bursts.assign(origin="search"), Selection())) > 0.95 * len(bursts)


def test_what_counts_as_activity():
    sky = stormy_sky(np.random.default_rng(2), days=400, storms=8, largest=400)
    is_whole = sky.livetime["livetime_s"] > 60000
    stormy_days = (sky.triggers.query("storm >= 0")["met"].to_numpy() - FIRST_MET) // DAY_S
    quiet_days = [day for day in np.flatnonzero(is_whole) if abs(day - stormy_days).min() > 5]
    # No passage through the SAA comes in a day's last hour and a half.
    lone, pulses, transient, storm = FIRST_MET + DAY_S * np.array(quiet_days[:: len(quiet_days) // 4][:4]) + 81000
    triggers = with_activity(
        sky,
        made("lone", lone, 6.7),
        made("faint pulses", pulses + np.arange(8) * 3, 6.7),
        made("bright pulse", transient, 60),
        made("its faint pulse", transient + 4, 6.7),
        made("elsewhere at that time", transient + 6, 6.7, ra=280.0),
        made("storm", storm + np.arange(30) * 150, 20),
        made("in the storm", storm + 2025, 6.7),
        made("elsewhere in the storm", storm + 2175, 6.7, ra=280.0),
    )
    pastro = triggers.groupby("label")["pastro_activity"].max()
    assert (pastro[["lone", "faint pulses", "elsewhere at that time"]] < 0.2).all()
    assert (pastro[["bright pulse", "its faint pulse", "storm", "in the storm"]] > 0.95).all()
    assert pastro["elsewhere in the storm"] < pastro["in the storm"] - 0.2


def test_times_alone_show_a_storm(short_sky):
    unplaced = short_sky.triggers.drop(columns=["ra_max", "dec_max", "area90_deg2"])
    faint = with_activity(short_sky._replace(triggers=unplaced)).query("snr < 7 and classification == 'SGR3'")
    assert faint.query("storm >= 0")["pastro_activity"].median() > 0.5
    assert faint.query("not inside")["pastro_activity"].median() < 0.1


def test_flagged_triggers_change_no_other(short_sky, counts_by_class):
    met = FIRST_MET + 50 * DAY_S + np.linspace(0, 3 * DAY_S, 900)
    names, slides = np.resize(["SGR3", "SF3", "SGR3"], 900), np.resize([0, 0, 1], 900)
    pulsar = made("pulsar", met, np.linspace(6.4, 30, 900), busy="pulsar", classification=names, slide=slides)
    without, beside = (
        estimate_pastro(pd.concat(parts, ignore_index=True), short_sky.livetime, 6.3, Pastro(), 0).triggers
        for parts in ([short_sky.triggers], [short_sky.triggers, pulsar])
    )
    columns = ["pastro", "pastro_activity", "FAR"]
    assert beside[columns][: len(without)].to_numpy() == pytest.approx(without[columns].to_numpy(), rel=1e-9)
    for before, after in zip(*counts_by_class, strict=True):
        assert np.array_equal(before, np.delete(after, 1, axis=0))
    flagged = beside[len(without) :]
    assert flagged["pastro_activity"].equals(flagged["pastro"])
    assert (flagged.query("snr > 20")["pastro"] > 0.9).all()


@pytest.mark.usefixtures("counts_by_class")
@pytest.mark.parametrize("cause", [None, "solar_flare"])
@pytest.mark.parametrize("names", [["SGR3"], ["SGR3"] * 3, ["SGR3", "GRB5", None]])
def test_ten_minutes_stay_near_the_papers_pastro(names, cause):
    met, snr = FIRST_MET + 40000 + np.array([50, 300, 420]), [6.4, 40, 7]
    triggers = made("", met[: len(names)], snr[: len(names)], classification=names, busy=cause)
    assessed = estimate_pastro(triggers, TEN_MINUTES, 6.3, Pastro(), 0).triggers
    assert assessed["pastro_activity"].to_numpy() == pytest.approx(assessed["pastro"].to_numpy(), abs=0.1, nan_ok=True)


def test_the_clock_stands_still_in_lost_time():
    def lost(start_s, stop_s, detector="all"):
        return {"start_met": FIRST_MET + start_s, "stop_met": FIRST_MET + stop_s, "detector": detector}

    livetime = pd.DataFrame(
        {
            "day": [FIRST_DAY + timedelta(days) for days in (0, 1, 9)],
            "livetime_s": [DAY_S - 1000, 0, 600],
            "lost": [[lost(1000, 2000), lost(0, 5000, "n3")], [lost(DAY_S, 2 * DAY_S)], None],
        }
    )
    met = FIRST_MET + np.array([500, 2500, 9 * DAY_S + 7000, 9 * DAY_S + 7400])
    assert live_clock_s(met, livetime) == pytest.approx([500, 1500, DAY_S - 900, DAY_S - 500])
