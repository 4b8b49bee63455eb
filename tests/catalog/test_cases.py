"""Fits of bursts that were made with the mission's own responses, and of a real one."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import magnetrawl as mt
from magnetrawl.catalog import _burst
from magnetrawl.config import Systematics
from magnetrawl.records import FitRequest
from magnetrawl.sky import SkyMap, ra_dec_deg, unit_vector
from magnetrawl.timing import utc_from_met
from tests.support.fits import fitter
from tests.support.official_bursts import holds, load_cases, searched, sky_coord, with_systematic_error
from tests.support.sampling import fewest_of, most_of, sigmas
from tests.support.stage import GRB_RA_DEC


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


@pytest.fixture
def only_ottb(monkeypatch):
    """The true model alone is quicker."""
    every_model = _burst.with_priors
    monkeypatch.setattr(_burst, "with_priors", lambda settings: [m for m in every_model(settings) if m.name == "ottb"])


@pytest.mark.parametrize("grb", ["090926A", "131229A"])
def test_bursts_as_the_detectors_really_see_them(cases, tmp_path, grb):
    cases.true_response(tmp_path, grb)
    position = cases.second_position(cases.BLOCKED, cases.BLOCKED_POSITION) if grb == "090926A" else cases.POSITION
    times_s, fluences = zip(*cases.TRUE_RESPONSE_BURSTS[2:], strict=True)
    for trigger, fluence in zip(searched(tmp_path / "gbm", -75, -25, times_s), fluences, strict=True):
        row, localization = mt.fit_burst(trigger, sky_coord(position)).table.iloc[0], mt.localize(trigger)
        assert (row["fluence"], row["kt_median_ottb"]) == pytest.approx((fluence, 30), rel=0.07)
        assert abs(row["fluence"] - fluence) < np.hypot(row["fluence_err_minus"], row["fluence_err_systematic"])
        assert SkyMap(np.log(localization.skymap_total)).credible_level(unit_vector(*position)) < 0.95
        assert localization.skymap_total.sum() == pytest.approx(1)
    # Without a statistical error, 90% of the core and the tail together lie within 16.3°, or in 830 deg².
    assert localization.area90_total_deg2 == pytest.approx(830, rel=0.1)


def test_a_flare_and_a_hard_burst(cases, tmp_path):
    cases.unusual_bursts(tmp_path)
    triggers = searched(tmp_path / "gbm", -65, -25, [-59.4, -30], within_s=0.6)
    flare, hard = (mt.fit_burst(trigger, sky_coord(cases.POSITION)).table.iloc[0] for trigger in triggers)
    assert (flare["fluence"], flare["t90"], flare["epeak_median_compt"]) == pytest.approx((1e-5, 1.08, 43), rel=0.03)
    assert (hard["fluence"], hard["epeak_median_compt"]) == pytest.approx((9e-7, 82), rel=0.1)


def test_shaded_detectors_are_left_out_unless_the_method_is_the_papers(cases, tmp_path):
    cases.shaded_detectors(tmp_path)
    (trigger,), position = searched(tmp_path / "gbm", -45, -35, [-40]), sky_coord(cases.second_position())
    fit, of_paper = (mt.fit_burst(trigger, position, settings=each) for each in (None, {"method": "paper"}))
    row = fit.table.iloc[0]
    assert fit.note.endswith("as if shaded: n9, na")
    assert not {"n9", "na"} & set(fit.detectors)
    assert abs(fit.fluence - 1e-6) < sigmas(2) * row["fluence_err_plus"]
    assert abs(row["kt_median_ottb"] - 30) < sigmas(2) * row["kt_err_plus_ottb"]
    assert (len(of_paper.detectors), of_paper.note[:8], row["fit_is_poor"]) == (12, "poor fit", False)
    assert of_paper.fluence < 0.9e-6

    averted = {name: trigger._cutout.events[name] for name in ("n3", "n4", "n5")}
    dim = mt.fit_burst(replace(trigger, _cutout=replace(trigger._cutout, events=averted)), position)
    assert "no fitted detector faces the source" in dim.note
    assert dim.table["fluence_err_systematic"].item() == pytest.approx(0.3 * dim.fluence)


@pytest.mark.parametrize(
    ("name", "position", "stop_s", "fluence", "epeak_kev", "peak_flux"),
    [
        ("bn131229277", GRB_RA_DEC, 17.408, 2.64e-5, 379, 30.8),
        ("bn161218356", (358.64, -16.95), 33.792, 8.57e-5, 209.7, 109.2),
    ],
)
def test_real_bursts_over_the_official_intervals(
    cases, real_data, tmp_path, name, position, stop_s, fluence, epeak_kev, peak_flux
):
    """The values are those of HEASARC's fermigbrst, in 10-1000 keV."""
    for path in (real_data / f"gbm/{name}").glob("glg_*"):
        (tmp_path / path.name).symlink_to(path)
    met = fits.getval(next(tmp_path.glob("glg_tte*")), "TRIGTIME")
    if not any(tmp_path.glob("glg_trigdat*")):
        poshist = sys.modules["gbm_files"].poshist_from_catalog(name, met + np.arange(-200.0, 600))
        poshist.writeto(tmp_path / f"glg_poshist_all_{name[2:8]}_v00.fit")
    reach = {"before_s": 2, "after_s": stop_s + 2, "settings": {"spectra": {"fluence_band_kev": [10, 1000]}}}
    burst = mt.read_burst(utc_from_met(met), sky_coord(position), archive=tmp_path, **reach)
    row = burst.fit(interval_s=(-1.024, stop_s)).table.iloc[0]
    print(row[["fluence", "epeak_median_band", "epeak_median_compt", "peak_flux", "goodness"]].to_dict())
    assert row["fluence"] == pytest.approx(fluence, rel=0.06)
    assert row[f"epeak_median_{row['best_model']}"] == pytest.approx(epeak_kev, rel=0.12)
    assert row["peak_flux"] == pytest.approx(peak_flux, rel=0.15)


def test_grb_131229a_agrees_with_the_gbm_catalog(real_data):
    (trigger,) = searched(real_data / "gbm/bn131229277", -10, 30, [10], within_s=10)
    fit = mt.fit_burst(trigger, sky_coord(GRB_RA_DEC), settings={"spectra": {"fluence_band_kev": [10, 1000]}})
    assert fit.detectors == ["n7", "n9", "na", "nb"]
    assert fit.fluence == pytest.approx(2.64e-5, rel=0.06)


@pytest.fixture(scope="module")
def bright(cases, tmp_path_factory):
    """A burst of 1.5e-6 erg/cm², whose statistical errors are far below those from its position."""
    folder = tmp_path_factory.mktemp("bright")
    cases.write(folder, cases.events_with([cases.burst(1.5e-6, cases.gaussian(-40, 0.02))], -80, -3), -80, -3)
    (trigger,) = searched(folder / "gbm", -45, -35, [-40])
    attitude = tuple(trigger._row["quaternion"]), tuple(trigger._row["position_km"])
    error = tuple(Systematics().single_burst_components)
    return trigger, FitRequest(*cases.POSITION, trigger.duration, *attitude, (-1, 1), position_error=error)


@pytest.mark.usefixtures("only_ottb")
def test_the_errors_are_those_of_a_new_fit_from_every_direction(database, bright):
    (trigger, request), fit = bright, fitter(database, detectors="all")
    row, others = fit(trigger._cutout, request), fit._directions(trigger._cutout, request).others
    exact = (FitRequest(*map(float, ra_dec_deg(each)), *request[2:6]) for each in others)
    refits = [fit(trigger._cutout, each) for each in exact]
    kts_kev = np.concatenate([each["kt_ottb"] for each in refits])
    rng = np.random.default_rng(0)
    fluences = np.concatenate([rng.normal(each["fluence"], each["fluence_err_plus"], 100) for each in refits])
    # The fluence's error from the position is made the same on both sides, in the logarithm.
    fluences = np.append(fluences, row["fluence"] ** 2 / fluences)
    reported = row["fluence"] - row["fluence_err_minus"], row["fluence"] + row["fluence_err_plus"]
    for found, pooled in ((np.percentile(row["kt_ottb"], [16, 84]), kts_kev), (reported, fluences)):
        expected = np.percentile(pooled, [16, 84])
        assert found == pytest.approx(expected, abs=0.1 * np.ptp(expected))
    # The farthest directions move kT by several σ, which only the samples' tails show.
    assert np.percentile(row["kt_ottb"], 99) == pytest.approx(np.percentile(kts_kev, 99), abs=np.std(kts_kev))


@pytest.mark.usefixtures("only_ottb")
def test_errors_at_an_inaccurate_position_cover_the_truth(database, bright):
    (trigger, request), fit, rng = bright, fitter(database), np.random.default_rng(0)
    places = (with_systematic_error(request[:2], rng) for _ in range(40))
    rows = [fit(trigger._cutout, request._replace(ra_deg=ra, dec_deg=dec)) for ra, dec in places]
    assert fewest_of(40, 0.68) <= sum(holds(row, "fluence", 1.5e-6) for row in rows) <= most_of(40, 0.68)


def test_a_burst_without_a_position_is_fitted_at_its_own(bright):
    trigger, localization = bright[0], mt.localize(bright[0])
    own, exact = mt.fit_burst(trigger), mt.fit_burst(trigger, localization.position)
    row, exact_row = own.table.iloc[0], exact.table.iloc[0]
    assert (row["fit_position"], row["fit_ra"], row["fit_dec"]) == ("own", localization.ra_max, localization.dec_max)
    assert (exact_row["fit_position"], np.isnan(exact_row["fit_position_error"])) == ("given", True)
    assert row["fluence_err_plus"] > 2 * exact_row["fluence_err_plus"]
    assert own.parameters.set_index(["model", "parameter"]).loc[("ottb", "kt"), "err_plus"] == row["kt_err_plus_ottb"]
    assert "the errors allow for" in repr(own)
    with pytest.raises(mt.InputError, match="is the localization of other"):
        mt.fit_burst(trigger, replace(localization, trigger_id="other"))
    assert not own.fluence_is_lower_limit
