"""Bursts that overfill the telemetry, or last under a millisecond. They are folded through the official responses."""

import pandas as pd
import pytest
from astropy.io import fits

import magnetrawl as mt
from magnetrawl.config import Vetoes
from magnetrawl.tables import DETECTIONS
from magnetrawl.triggers import apply_vetoes
from tests.support.official_bursts import ZERO_UTC, fitted_at, load_cases, searched, sky_coord
from tests.support.sampling import quoted_error, sigmas

FOUR = ("n7", "n9", "na", "nb")


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


@pytest.mark.parametrize(
    ("fluence", "length_s", "only_four", "is_saturated"),
    [(6e-7, 0.004, False, True), (6e-7, 0.004, True, True), (1e-4, 0.05, True, True), (2e-6, 0.05, True, False)],
)
def test_a_plateau_that_saturates_is_a_lower_limit(cases, tmp_path, fluence, length_s, only_four, is_saturated):
    burst = cases.burst(fluence, cases.flat(-40, length_s))
    fit = fitted_at(cases, tmp_path, burst, cap_hz=375e3, detectors=FOUR if only_four else None)
    assert (fit.saturated, fit.fluence_is_lower_limit, "saturated" in (fit.note or "")) == (is_saturated,) * 3
    assert (fit.fluence < 0.6 * fluence) == is_saturated
    # A plateau has no unsaturated times.
    assert fit.table["fluence_corrected"].isna().all()


def test_the_trigger_knows_of_saturation_with_four_detectors(cases, tmp_path):
    cases.saturated(tmp_path, detectors=FOUR)
    (trigger,) = searched(tmp_path / "gbm", -42, -38, [-39.9])
    assert trigger._row["saturated"]
    assert "at least" in repr(mt.fit_burst(trigger, sky_coord(cases.POSITION)))


def test_a_brief_triggers_rate_is_not_averaged_away():
    rows = [{"duration": duration_s, "peak_rate_hz": 1.8e5, "n_detectors": 14} for duration_s in (0.004, 0.1)]
    assert list(apply_vetoes(DETECTIONS.completed(rows), Vetoes())["saturated"]) == [True, False]


def test_a_saturated_pulses_whole_fluence_is_estimated(cases, tmp_path):
    fit = fitted_at(cases, tmp_path, cases.burst(1.5e-5, cases.gaussian(-40, 0.03)), cap_hz=375e3)
    row = fit.table.iloc[0]
    assert fit.fluence < 0.6 * 1.5e-5
    assert abs(row["fluence_corrected"] - 1.5e-5) < sigmas(1) * quoted_error(row, "fluence_corrected")
    assert "fluence_corrected" in repr(fit)


@pytest.mark.parametrize("length_s", [2.5e-4, 5e-4, 1e-3])
def test_the_briefest_bursts_have_their_fluence_and_t90(cases, tmp_path, length_s):
    row = fitted_at(cases, tmp_path, cases.burst(1e-7, cases.flat(-40, length_s))).table.iloc[0]
    assert abs(row["fluence"] - 1e-7) < sigmas(3) * quoted_error(row, "fluence")
    assert quoted_error(row, "fluence") < 1e-8
    assert abs(row["t90"] - 0.9 * length_s) < sigmas(3) * quoted_error(row, "t90") < 0.3 * length_s


def test_a_burst_within_one_bin_has_no_t90_and_a_lower_limit(cases, tmp_path):
    fit = fitted_at(cases, tmp_path, cases.burst(1e-7, cases.flat(-40, 2e-5)))
    assert (fit.t90, fit.fluence_is_lower_limit, "too brief" in fit.note) == (None, True, True)


def test_a_brief_bursts_ogip_files_have_its_dead_time(cases, tmp_path):
    cases.write(tmp_path, cases.events_with([cases.burst(1e-7, cases.flat(-40, 2.5e-4))], -52, -28), -52, -28)
    burst = mt.read_burst(ZERO_UTC - pd.Timedelta(seconds=40), sky_coord(cases.POSITION), archive=tmp_path / "gbm")
    burst.write_ogip(tmp_path / "ogip", (-0.002, 0.002), ["nb"])
    counts = fits.getdata(tmp_path / "ogip/nb.pha", "SPECTRUM")["COUNTS"].sum()
    live_fraction = fits.getval(tmp_path / "ogip/nb.pha", "EXPOSURE", "SPECTRUM") / 0.004
    # Nearly all counts fall in the burst. The bins at its edges and the background add a little live time.
    assert live_fraction == pytest.approx(1 - counts * 2.6e-6 / 2.5e-4, abs=0.15)
