"""Check the upper limits, fluences and flags of bursts that are seen through the atmosphere at the Earth's limb."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import magnetrawl as mt
from magnetrawl.catalog.fitting._likelihood import Spectrum
from magnetrawl.catalog.measurements._atmosphere import absorption_probability
from magnetrawl.config import Spectra
from magnetrawl.followups import DaySearch
from magnetrawl.gbm import (
    Pointing,
    atmospheric_column_g_cm2,
    build_response,
    fold,
    lowest_ray_height_km,
    magnetar_transmitted_fraction,
    read_attitude,
)
from magnetrawl.records import FitRequest
from magnetrawl.search import amplitude_for_sigma
from magnetrawl.sky import directions_of, pixel_directions, ra_dec_deg
from magnetrawl.sources import read_magnetars
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, band_photons
from tests.support.bat import scattered
from tests.support.limb import rows_at, write_through_atmosphere
from tests.support.official_bursts import ZERO_UTC, load_cases, sky_coord
from tests.support.stage import GROUPS

NO_DETECTIONS = {"followup_search": {"max_false_alarm_probability": 1e-300, "max_false_alarms_per_day": 0}}
TYPICAL_LIMITS = {
    40: 1e-6,
    60: 1e-6,
    65: 3e-7,
    70: 9e-8,
    75: 4.6e-8,
    80: 3e-8,
    90: 2e-8,
    100: 1.8e-8,
    120: 1.7e-8,
    150: 1.7e-8,
}
"""By height in km, a fluence near the limit, where limits fail most often."""


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


def limits_too_low(cases, folder, height_km, times_s, seed):
    """Put a burst near the limit at each time, and say where the limit lies under it. None counts as detected."""
    fluence = 1.2 * TYPICAL_LIMITS[height_km]
    bursts = [(at_s, fluence) for at_s in times_s]
    archive = write_through_atmosphere(cases, folder, height_km, bursts, (30, 475), at_equator=False, seed=seed)
    table = mt.follow_up(rows_at(times_s, cases.POSITION), archive=archive, settings=NO_DETECTIONS)
    assert set(table["status"]) == {"occulted" if height_km < 63 else "upper_limit"}
    return list(table["fluence_limit"] < fluence)


IN_A_STORM = pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="without any air, 20 of 107 limits are too low among bursts 4 s apart"
)


@pytest.mark.parametrize("height_km", [*list(TYPICAL_LIMITS)[:-1], pytest.param(150, marks=IN_A_STORM)])
def test_limits_lie_above_the_true_fluence(cases, tmp_path, monkeypatch, height_km):
    monkeypatch.setattr(DaySearch, "_describe", lambda *_: {})
    is_low = limits_too_low(cases, tmp_path, height_km, np.arange(40, 465, 4.0), height_km)
    print(f"\n{height_km} km: {sum(is_low)} of {len(is_low)} too low")
    assert sum(is_low) <= binom.ppf(0.99, len(is_low), 0.1)


def test_limits_above_the_atmosphere_hold_for_bursts_far_apart(cases, tmp_path, monkeypatch):
    monkeypatch.setattr(DaySearch, "_describe", lambda *_: {})
    is_low = []
    for seed in range(3, 11):
        is_low += limits_too_low(cases, tmp_path / f"{seed}", 150, np.arange(40 + 1.37 * seed, 465, 15.0), seed)
    print(f"\n{sum(is_low)} of {len(is_low)} too low")
    assert sum(is_low) <= binom.ppf(0.99, len(is_low), 0.1)


@pytest.mark.parametrize("height_km", [70, 80])
def test_stacked_limits_lie_above_the_true_fluence(cases, tmp_path, monkeypatch, height_km):
    monkeypatch.setattr(DaySearch, "_describe", lambda *_: {})
    times_s, fluence = 40 + 2.5 * np.arange(168), 0.65 * TYPICAL_LIMITS[height_km]
    bursts = [(at_s, fluence) for at_s in times_s]
    archive = write_through_atmosphere(cases, tmp_path, height_km, bursts, (30, 475), at_equator=False, seed=height_km)
    rows = [row | {"stack": f"s{place // 4}"} for place, row in enumerate(rows_at(times_s, cases.POSITION))]
    limits = mt.follow_up_in_full(rows, archive=archive, settings=NO_DETECTIONS).stacks["fluence_limit"].dropna()
    too_low = int((limits < fluence).sum())
    print(f"\n{height_km} km: {too_low} of {len(limits)} stacks too low; median {limits.median() / fluence:.2f}")
    assert len(limits) == 42
    assert too_low <= binom.ppf(0.99, len(limits), 0.1)


@pytest.mark.parametrize("at_equator", [True, False])
def test_fluences_are_right_or_flagged(cases, tmp_path, at_equator):
    """Off the equator the case keeps a sphere, and so has four times the atmospheric column of the real Earth."""
    fluences, rows = {-65: 2e-7, -45: 6e-7, -25: 2e-6}, []
    for height_km in (67, 70, 75, 80, 90, 100, 150):
        archive = write_through_atmosphere(
            cases, tmp_path / f"{height_km}", height_km, fluences.items(), at_equator=at_equator, seed=height_km
        )
        burst = mt.read_burst(ZERO_UTC, sky_coord(cases.POSITION), archive=archive, before_s=70, after_s=0)
        for at_s, fluence in fluences.items():
            row = burst.fit((at_s - 0.01, at_s + 0.11)).table.iloc[0]
            side = "plus" if row["fluence"] < fluence else "minus"
            error = np.hypot(row[f"fluence_err_{side}"], row["fluence_err_systematic"])
            rows.append(
                (height_km, row["fluence"] / fluence, abs(row["fluence"] - fluence) / error, row["through_air"])
            )
    table = pd.DataFrame(rows, columns=["height_km", "ratio", "sigma", "through_air"])
    print(table.groupby("height_km").agg(lambda values: list(np.round(values, 2))))
    assert list(table["through_air"]) == list(table["height_km"] < 95)
    assert (table["sigma"] > 1).sum() <= binom.ppf(0.99, len(table), 0.32)
    assert table["sigma"].max() < 3


def test_the_flag_is_rare_at_an_exact_position(real_data):
    attitude, settings = read_attitude([real_data / "gbm/glg_poshist_all_151013_v00.fit.gz"]), Spectra()
    met = attitude.met[~attitude.in_saa][::3]
    places_km, fractions = attitude.position_km(met), {}
    for name, directions in {"sky": pixel_directions(4), "magnetars": directions_of(read_magnetars())}.items():
        heights_km = [lowest_ray_height_km(places_km, each)[attitude.sees(each, met)] for each in directions]
        grid_km = np.arange(60, 130, 0.1)
        losses = 1 - magnetar_transmitted_fraction(atmospheric_column_g_cm2(grid_km) * (1 + settings.air_column_error))
        top_km = grid_km[losses > settings.max_air_loss].max()
        fractions[name] = np.mean(np.concatenate(heights_km) < top_km)
        highest = max(np.mean(each < top_km) for each in heights_km if len(each))
        print(f"\n{name}: {fractions[name]:.2%} below {top_km:.0f} km, and at most {highest:.2%}")
    assert max(fractions.values()) < 0.01


def test_the_flag_is_rare_at_an_uncertain_position(cases, database):
    """Ordinary bursts from all over the visible sky, whose response is wrong by 5% in each channel group."""
    rng, (turn, place_km) = np.random.default_rng(0), cases.attitude_at_trigger()
    pointing, response = Pointing(turn.as_quat(), place_km), build_response(database, GROUPS.nominal_edges_kev)
    directions, lines = pixel_directions(16), np.eye(len(PHOTON_ENERGIES_KEV), dtype="f4")
    background, flagged = 0.1 * GROUPS.nominal_rates_hz, []
    for true in rng.choice(directions[pointing.sees(directions)], 300):
        snr = 7 * rng.pareto(0.9) + 7
        sigma_deg = np.hypot(4, 150 / snr)
        measured = scattered(true[None], np.array([sigma_deg]), rng)[0]
        toward = pointing.to_spacecraft(np.array([true, measured]))
        true_cm2, fitted_cm2 = (
            np.asarray(fold(response, lines, each[None], pointing.earth_spacecraft))[0].clip(min=0) for each in toward
        )
        signal = np.asarray(band_photons(rng.uniform(-1.5, 1), -7.0, 32 * rng.lognormal(0, 0.3))) @ true_cm2
        signal = signal * float(amplitude_for_sigma(signal, background, snr)) * rng.lognormal(0, 0.05, len(signal))
        spectrum = Spectrum(rng.poisson(background + signal).astype("f4"), background.astype("f4"), fitted_cm2)
        attitude = tuple(pointing.quaternion), tuple(place_km)
        request = FitRequest(*ra_dec_deg(measured), 0.1, *attitude, (-1, 1), position_error=((1.0, sigma_deg),))
        flagged.append(absorption_probability(spectrum, request) > Spectra().min_air_probability)
    print(f"\n{sum(flagged)} of {len(flagged)} flagged")
    assert sum(flagged) <= binom.ppf(0.99, len(flagged), 0.01)


def test_through_the_workflow(cases, workflow, tmp_path):
    config = cases.as_source_run(tmp_path / "case", cases.near_the_limb(tmp_path / "case", 70))
    pd.DataFrame(rows_at([-50, -30], cases.POSITION)).to_csv(tmp_path / "rows.csv", index=False)
    workflow.run(**config | {"results": "out", "followups": "rows.csv"})
    catalog, results = workflow.table("catalog"), workflow.table("followups")
    print(f"\n{catalog[['association', 'classification', 'fluence', 'fluence_err_systematic', 'through_air']]}")
    burst = catalog.loc[catalog["snr"].idxmax()]
    assert (burst["association"], burst["through_air"]) == (cases.MAGNETAR, True)
    assert abs(burst["fluence"] - 5e-7) < 2 * burst["fluence_err_systematic"]
    assert results["through_air"].all()
    assert results["fluence_limit"][1] > 4e-8
    pages = [path.read_text() for path in (workflow.results / "report").rglob("*.html")]
    assert any("This burst was seen through the atmosphere" in page for page in pages)
    assert any("which the limits allow for" in page for page in pages)
