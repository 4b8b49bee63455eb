"""Bursts whose ray passes through the atmosphere at the Earth's limb."""

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

import magnetrawl as mt
from magnetrawl.config import Selection
from magnetrawl.gbm import Attitude
from magnetrawl.sources import passed_cuts
from magnetrawl.tables import ABSORBED_CLASS, TRIGGERS
from tests.support.followups import Follower, followup_request
from tests.support.limb import over_the_equator, rows_at, write_through_atmosphere
from tests.support.official_bursts import ZERO_UTC, load_cases, searched, sky_coord
from tests.support.stage import Stage


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


def test_the_case_at_70_km_is_flagged_and_within_its_errors(cases, tmp_path):
    cases.near_the_limb(tmp_path, 70)
    found = mt.follow_up_in_full(rows_at([-50, -30], cases.POSITION) + rows_at([-50.01]), archive=tmp_path / "gbm")
    bright, faint, all_sky = (row for _, row in found.table.iterrows())
    assert found.table["through_air"].all()
    assert found.table["reason"].str.contains("air at the Earth's limb absorbed").all()
    assert abs(bright["fluence"] - 5e-7) < 2 * bright["fluence_err_systematic"]
    assert faint["fluence_limit"] > 4e-8
    assert all_sky["fluence_is_lower_limit"]
    assert bright["classification"] == ABSORBED_CLASS

    (trigger,) = searched(tmp_path / "gbm", -55, -45, [-50])
    triggers = TRIGGERS.completed(mt.localize(trigger).table.assign(origin="search", duration=0.07, pastro=1.0))
    assert triggers["band_epeak_median"].item() > 60
    assert passed_cuts(triggers, Selection()).all(axis=None)


def test_over_the_equator_the_fit_gives_the_true_burst(cases, tmp_path):
    archive = write_through_atmosphere(cases, tmp_path, 78, [(-50, 2e-6)])
    time, position = ZERO_UTC + pd.Timedelta(seconds=-60), sky_coord(cases.POSITION)
    burst = mt.read_burst(time, position, archive=archive, after_s=12)
    fit = burst.fit((9.98, 10.12), models="ottb")
    assert 0.1 < fit.table["fluence_err_systematic"].item() / fit.fluence < 0.3
    assert (fit.fluence, fit.table["kt_median_ottb"].item()) == pytest.approx((2e-6, 30), rel=0.07)
    assert fit.through_air
    assert not fit.fluence_is_lower_limit
    assert "air absorbed" in fit.note

    burst.write_ogip(tmp_path / "ogip", (9.98, 10.12), ["n9"])
    matrix, header = fits.getdata(tmp_path / "ogip/n9.rsp", 2, header=True)
    passes = cases.transmitted(cases.AIR, cases.grazing(78)[1])
    assert header["AIRTRANS"] == pytest.approx(passes(30), rel=0.05)
    kev, _, official_cm2 = cases.matrix(cases.REAL, "n9")
    own_cm2 = np.interp(20, np.sqrt(matrix["ENERG_LO"] * matrix["ENERG_HI"]), matrix["MATRIX"].sum(1))
    assert own_cm2 == pytest.approx(np.interp(20, kev, official_cm2.sum(1)) * passes(20), rel=0.15)


def test_limits_and_stacks_follow_a_setting_source(cases, database, bank):
    """The ray sinks by 1 km/s, and is at 63 km, the limb, after 130 s."""
    stage, follow = Stage.simulated(database, 160, seed=5), Follower(database, bank, max_false_alarm_probability=1e-6)
    met = stage.zero_met + np.arange(-20.0, 180)
    positions_km = np.array([over_the_equator(cases, 193 - at_s) for at_s in met - stage.zero_met])
    turns = np.tile(cases.attitude_at_trigger()[0].as_quat(), (len(met), 1))
    attitude = Attitude(met, turns, positions_km, np.zeros(len(met), bool))
    times_s = {"clear": (30, 33, 36), "dimmed": (120, 123, 126)}
    requests = [
        followup_request(stage.zero_met + each, cases.POSITION, stack=name)
        for name in times_s
        for each in times_s[name]
    ]
    requests += [
        followup_request(stage.zero_met + 100, cases.POSITION, 28),
        followup_request(stage.zero_met + 140, cases.POSITION),
    ]
    found = follow(requests, stage.events(), attitude)
    limits, stacks = found.table["fluence_limit"], found.stacks.set_index("stack")["fluence_limit"]
    assert list(found.table["through_air"][:7]) == [False] * 3 + [True] * 4
    # Through the thickest atmosphere, at 73 to 67 km, 4 to 14 times the fluence gives the same SNR.
    assert 4 < limits[3:6].median() / limits[:3].median() < 14
    assert 4 < stacks["dimmed"] / stacks["clear"] < 14
    # The middle of the long window is all but clear, and its last tenth is not.
    assert limits[6] > 2.5 * limits[:3].median()
    assert found.table["status"][7] == "occulted"
