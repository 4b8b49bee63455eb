from datetime import date

import healpy
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from hypothesis import given, strategies as st
from scipy.stats import norm

from magnetrawl.exposure import expose_day
from magnetrawl.exposure._completeness import completeness, decode_fluence, encode_fluence, fluence_at, seconds_by_code
from magnetrawl.gbm import atmospheric_column_g_cm2, magnetar_transmitted_fraction, ray_height_km, read_attitude
from magnetrawl.sky import normalized, ra_dec_deg
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import COMPLETENESS_FLUENCES
from magnetrawl.timing import Intervals, day_span_met, utc_from_met
from tests.support.exposure import CONFIG, collected, day_row

DAY = date(2015, 10, 13)
START_MET, STOP_MET = day_span_met(DAY)
MAGNETARS = read_magnetars()


@pytest.fixture(scope="module")
def poshist(real_data):
    return real_data / "gbm/glg_poshist_all_151013_v00.fit.gz"


@pytest.fixture(scope="module")
def orbit(poshist):
    attitude = read_attitude([poshist])
    return attitude, Intervals.of(START_MET, STOP_MET) - attitude.saa


@pytest.fixture(scope="module")
def whole_day(orbit):
    return collected([day_row(*orbit)], MAGNETARS)


def test_exposure_is_the_count_of_clear_seconds_in_a_real_poshist(poshist, orbit, whole_day):
    rows = fits.getdata(poshist, 1)
    rows = rows[(rows["FLAGS"] & 2 == 0) & (rows["SCLK_UTC"] >= START_MET) & (rows["SCLK_UTC"] < STOP_MET)]
    position_m = np.column_stack([rows[f"POS_{axis}"] for axis in "XYZ"]).astype(float)
    toward = healpy.ang2vec(MAGNETARS["ra"], MAGNETARS["dec"], lonlat=True)
    # The line of sight misses a sphere if it leads away from it, or passes above it.
    along_m = position_m @ toward.T
    exposure_s, atmosphere_s = whole_day.magnetars["exposure_s"], whole_day.magnetars["atmosphere_s"]
    for radius_m, stated_s in ((6378e3, exposure_s), (6441e3, exposure_s - atmosphere_s)):
        is_clear = (along_m > 0) | ((position_m**2).sum(1)[:, None] - along_m**2 > radius_m**2)
        assert list(stated_s) == pytest.approx(list(is_clear.sum(0)), abs=1e-3 * orbit[1].total_s)
    assert whole_day.magnetars[["fluence_50", "completeness"]].isna().all(axis=None)


@pytest.mark.parametrize(("triggers", "is_fixed"), [(0, False), (1, False), (12, True)])
def test_an_old_day_gets_its_orbit_from_its_triggers(orbit, whole_day, triggers, is_fixed):
    attitude, searched = orbit
    rng, lost = np.random.default_rng(0), Intervals.of(START_MET, STOP_MET) - searched
    met = np.sort([searched.random_time(rng) for _ in range(triggers)])
    detections = pd.DataFrame({"met": met, "position_km": [attitude.at(each).position_km for each in met]})
    losses = [
        {"start_met": start, "stop_met": stop, "detector": "all"}
        for start, stop in zip(lost.starts, lost.stops, strict=True)
    ]
    row = expose_day(
        {"day": DAY, "livetime_s": searched.total_s, "lost": losses}, lambda: detections, None, MAGNETARS, CONFIG
    )
    table = collected([{"track_live_s": None, "levels": None} | row], MAGNETARS).magnetars
    assert table["note"].str.contains("older version").all()
    assert table["fluence_50"].isna().all()
    expected_s = whole_day.magnetars["exposure_s"] if is_fixed else [np.nan] * len(table)
    assert list(table["exposure_s"]) == pytest.approx(list(expected_s), abs=0.01 * searched.total_s, nan_ok=True)


@given(
    st.lists(st.tuples(st.floats(3e-9, 1e-6), st.floats(1, 60)), min_size=1, max_size=8), st.sampled_from([0.5, 0.9])
)
def test_the_stated_fraction_is_found_at_the_stated_fluence(time_bins, fraction):
    fluences, seconds = np.transpose(time_bins)
    codes = encode_fluence(fluences)
    assert list(decode_fluence(codes)) == pytest.approx(list(fluences), rel=0.021)
    stated = fluence_at(completeness(seconds_by_code(codes[:, None], seconds[:, None]), 0.38), fraction).item()
    assert np.average(norm.cdf(np.log(stated / decode_fluence(codes)) / 0.38), weights=seconds) == pytest.approx(
        fraction, abs=0.01
    )


def test_high_activity_time_bursts_and_candidates(orbit):
    attitude, met = orbit[0], orbit[1].starts[1] + 600
    ra, dec = ra_dec_deg(-attitude.at(met + 150).earth_j2000)
    magnetars = {
        "name": ["overhead", "aside", "below"],
        "ra": [ra, (ra + 40) % 360, (ra + 180) % 360],
        "dec": [dec, dec, -dec],
    }
    searched = Intervals.of([met, met + 200], [met + 190, met + 300])
    outburst = {
        "kept": False,
        "ra": ra,
        "dec": dec + 5,
        "first_trigtime": utc_from_met(met + 251),
        "last_trigtime": utc_from_met(met + 269),
    }
    bursts = [
        {"trigger_id": f"{at_s}", "association": "overhead", "met": met + at_s, "trigtime": utc_from_met(met + at_s)}
        for at_s in (100, 210)
    ]
    found = collected(
        [day_row(attitude, searched, lambda time_bins: np.full((time_bins, 3 + 192), encode_fluence(np.array(2e-8))))],
        magnetars,
        candidates=[{"ra": ra, "dec": dec}],
        bursts=bursts,
        triggers=[{"met": met + 50, "duration": 2.0, "busy": "solar_flare"}, {"met": met + 70, "duration": 2.0}],
        periods=[outburst, outburst | {"kept": True, "ra": magnetars["ra"][1]}],
        quiet_ratio=1.2,
    )
    table = found.magnetars
    assert list(table["busy_s"]) == pytest.approx([24, 4, 0], abs=0.01)
    assert list(table["exposure_s"]) == pytest.approx([266, 286, 0], abs=0.01)
    # The higher threshold that p_astro sets for an isolated burst does not apply to the active source.
    assert list(table["fluence_50"]) == pytest.approx([2e-8, 2.45e-8, np.nan], rel=0.03, nan_ok=True)
    assert list(found.bursts["watched_until_met"] - met) == pytest.approx([190, 250], abs=0.02)
    assert list(found.candidates[["exposure_s", "fluence_50"]].squeeze()) == pytest.approx([266, 2.45e-8], rel=0.03)
    assert np.isnan(found.sky.fluence_50[healpy.ang2pix(8, (ra + 180) % 360, -dec, lonlat=True)])
    assert found.sky.exposure_s.max() == pytest.approx(286)


def test_only_the_named_source_follows_its_threshold(orbit):
    attitude, met = orbit[0], (orbit[1].starts[1] + 600) // 60 * 60
    ra, dec = ra_dec_deg(-attitude.at(met + 150).earth_j2000)
    magnetars = {"name": ["other", "named"], "ra": [ra] * 2, "dec": [dec] * 2}
    row = day_row(
        attitude,
        Intervals.of(met, met + 300),
        lambda time_bins: np.full((time_bins, 194), encode_fluence(np.array(3e-8))),
    )
    # The fluence is 3e-9 times the SNR. The veto needs little but in the last two minutes, and most in the last.
    for_veto = [1e-9, 1e-9, 2.4e-8, 2.4e-8, 1e-7]
    row["source_levels"] = encode_fluence(np.array([(1.2e-8, 2.1e-8, each) for each in for_veto])).ravel()
    starts_met = met + 60 * np.arange(5)
    activity = pd.DataFrame({"start_met": starts_met, "stop_met": starts_met + 60})
    activity = activity.assign(threshold_snr=[6.5, 4, 4, 4, 4], rate_per_day=[1, 1e4, 1e4, 10, 1e4])
    bursts = [
        {"trigger_id": f"{name} {k}", "association": name, "met": at + 30, "trigtime": utc_from_met(at + 30)}
        for name in magnetars["name"]
        for k, at in enumerate(starts_met)
    ]
    blind, deeper = (collected([row], magnetars, bursts=bursts, activity=each) for each in (None, activity))

    own = deeper.bursts.query("source == 'named'")
    assert list(own["fluence_50"]) == pytest.approx([1.8e-8, 1.05e-8, 1.05e-8, 2.4e-8, 1e-7], rel=0.03)
    assert list(own["threshold_snr"]) == [6.5, 4, 4, 4, 4]
    assert own["scatter"].iloc[1] > own["scatter"].iloc[0] > CONFIG.exposure.scatter
    stated = deeper.magnetars.set_index("source").loc["named", "fluence_50"]
    assert norm.cdf(np.log(stated / own["fluence_50"]) / own["scatter"]).mean() == pytest.approx(0.5, abs=0.01)
    for table in ("magnetars", "bursts"):
        pd.testing.assert_frame_equal(*(getattr(each, table).query("source == 'other'") for each in (blind, deeper)))
    np.testing.assert_array_equal(blind.sky, deeper.sky)


def test_the_atmosphere_lowers_the_completeness_of_a_setting_source(orbit):
    attitude, met = orbit[0], orbit[1].starts[1] + 600
    pointing = attitude.at(met + 60)
    ahead = normalized(attitude.at(met + 61).position_km - pointing.position_km)
    direction = np.sin(np.radians(21)) * pointing.earth_j2000 - np.cos(np.radians(21)) * ahead
    ra, dec = ra_dec_deg(direction)
    times_met = met + np.arange(0.05, 120, 0.1)
    times_met = times_met[attitude.sees(direction, times_met)]
    columns_g_cm2 = atmospheric_column_g_cm2(ray_height_km(attitude.position_km(times_met), direction))
    needed = decode_fluence(encode_fluence(np.array(2e-8))) / magnetar_transmitted_fraction(columns_g_cm2)
    burst = {"trigger_id": "a", "association": "b", "met": times_met[-20], "trigtime": utc_from_met(times_met[-20])}
    row = day_row(
        attitude,
        Intervals.of(met, met + 120),
        lambda time_bins: np.full((time_bins, 193), encode_fluence(np.array(2e-8))),
    )
    found = collected([row], {"name": ["b"], "ra": [ra], "dec": [dec]}, bursts=[burst])
    expected = norm.cdf(np.log(COMPLETENESS_FLUENCES[:, None] / needed) / 0.38).mean(1)
    assert (norm.cdf(np.log(COMPLETENESS_FLUENCES / needed[0]) / 0.38) - expected).max() > 0.05
    assert list(found.magnetars["completeness"][0]) == pytest.approx(list(expected), abs=0.015)
    assert found.bursts["fluence_50"].item() == pytest.approx(needed[-20], rel=0.05)
