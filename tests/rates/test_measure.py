"""The tables of rates, with too few bursts for a slope."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma, norm

from magnetrawl.config import Exposure, Rates, Systematics
from magnetrawl.errors import InputError
from magnetrawl.rates import measure_rates, read_distances, wait_survival
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import BURST_EXPOSURE, CATALOG, COMPLETENESS_FLUENCES, EXPOSURE, UNASSOCIATED
from tests.support.sampling import binomial_error, sigmas

ACTIVE, QUIET = "SGR 1935+2154", "SGR 1801-23"
MAGNETARS = pd.DataFrame({"name": [ACTIVE, QUIET], "ra": [293.7, 270.0], "dec": [21.9, -23.0]})
START, DAY_S = date(2020, 4, 1), 86400
CURVE = norm.cdf(np.log(COMPLETENESS_FLUENCES / 5e-8) / 0.38)
SLOPE_OF_ONE = Rates(slope_prior=1, slope_prior_scatter=1e-6)
YIELD = 2 * np.exp(0.38**2 / 2)


def burst(met, association=ACTIVE, **columns):
    trigtime = pd.Timestamp(START, tz="UTC") + pd.Timedelta(seconds=met)
    fluence = {"fluence": 1e-7, "fluence_err_plus": 1e-8, "fluence_err_minus": 1e-8}
    return {"trigger_id": str(met), "met": met, "trigtime": trigtime, "association": association} | fluence | columns


def days(numbers, **columns):
    row = {"exposure_s": DAY_S / 2, "atmosphere_s": 0.0, "completeness": CURVE} | columns
    return [row | {"source": name, "day": START + timedelta(k)} for name in MAGNETARS["name"] for k in numbers]


def measured(bursts, exposure, fluence_50=5e-8, **options):
    watches = [
        {"trigger_id": each["trigger_id"], "watched_until_met": each["met"] + 100, "fluence_50": fluence_50}
        for each in (bursts if exposure else [])
    ]
    tables = CATALOG.completed(bursts), EXPOSURE.completed(exposure), BURST_EXPOSURE.completed(watches)
    options = {"selection": Exposure(), "systematics": Systematics(), "settings": SLOPE_OF_ONE, "seed": 0} | options
    rates, bursts = measure_rates(*tables, MAGNETARS, read_distances(), **options)
    return rates.set_index(["source", "episode"]), bursts


def test_episodes_waits_and_energies():
    catalog = [burst(10), burst(40, saturated=True), burst(10.5 * DAY_S), burst(21.5 * DAY_S)]
    rates, bursts = measured(catalog[::-1], days(range(30)))
    assert list(bursts["episode"]) == [0, 0, 0, 1]
    assert list(bursts["wait_s"]) == [30, 100, 100, 100]
    assert list(bursts["wait_is_cut_short"]) == [False, True, True, True]
    assert list(bursts["energy_is_lower_limit"]) == [False, True, False, False]
    assert bursts["energy"][0] == pytest.approx(5.212e38, rel=1e-3)
    assert list(rates.loc[ACTIVE, "exposure_s"] / DAY_S) == [15, 5.5, 0.5]
    assert list(rates.loc[ACTIVE, "last_day"]) == [date(2020, 4, 30), date(2020, 4, 11), date(2020, 4, 22)]
    assert rates["slope"].isna().all()
    assert "assumes the slope's prior" in rates.loc[(ACTIVE, 0), "note"]
    pd.testing.assert_frame_equal(rates, measured(catalog, days(range(30)))[0])


@pytest.mark.parametrize("fluence_50", [5e-8, None])
def test_the_rate_is_poissons_at_one_threshold(fluence_50):
    rates, _ = measured([burst(k) for k in range(5)], days(range(4)), fluence_50)
    counts = rates.loc[(ACTIVE, -1), ["rate_low", "rate", "rate_high"]].to_numpy(float) * 2 * YIELD
    levels = norm.cdf([-1, 0, 1])
    assert (abs(gamma.cdf(counts, 5.5) - levels) < sigmas(6) * binomial_error(levels, SLOPE_OF_ONE.draws)).all()


def test_time_behind_the_atmosphere_does_not_count():
    clear, grazed = (measured([burst(0)], days([0], atmosphere_s=each))[0].loc[ACTIVE] for each in (0, DAY_S / 8))
    assert list(grazed["exposure_s"]) == list(clear["exposure_s"])
    assert list(grazed["rate"]) == pytest.approx(list(clear["rate"] * 4 / 3))


def test_a_limit_allows_for_the_lone_bursts_that_could_be_the_sources():
    near = {"association": UNASSOCIATED, "ra_max": 275.0, "dec_max": -23.0, "area90_deg2": 100.0}
    behind_earth = {"earth_ra": 270.0, "earth_dec": 0.0, "earth_radius_deg": 67.0}
    others = [burst(2, **near | {"ra_max": 90.0}), burst(3, **near, **behind_earth), burst(4, **near, anchor_ra=276.0)]
    for catalog, count in (([], 2.303), (others, 2.303), ([burst(1, **near), *others], 3.890)):
        row = measured(catalog, days(range(4)))[0].loc[(QUIET, -1)]
        assert row["rate_limit"] == pytest.approx(count / 0.9 / YIELD / 2, rel=1e-3)
        assert np.isnan(row["rate"])


def test_missing_data_are_never_zero():
    exposure = days([0]) + days([1], completeness=None) + days([20], completeness=None, exposure_s=None)
    rates, _ = measured([burst(1), burst(1.5 * DAY_S), burst(20.5 * DAY_S)], exposure)
    run, old = rates.loc[(ACTIVE, -1)], rates.loc[(ACTIVE, 1)]
    assert list(run[["n_bursts", "n_counted", "exposure_s", "counted_exposure_s"]]) == [3, 1, DAY_S, DAY_S / 2]
    assert run["rate"] == measured([burst(1)], days([0]))[0].loc[(ACTIVE, -1), "rate"]
    assert "bursts left out for lack of exposure or completeness: 2" in run["note"]
    assert old[["exposure_s", "rate", "rate_limit"]].isna().all()


@pytest.mark.parametrize("catalog", [[], [burst(k) for k in range(12)], [burst(1, QUIET, fluence=None)]])
def test_a_run_without_exposure(catalog):
    rates, bursts = measured(catalog, [])
    assert rates[["exposure_s", "rate", "rate_limit", "slope", "median_wait_s"]].isna().all(axis=None)
    assert rates["note"].str.startswith("no rate").all()
    assert len(bursts) == len(catalog)
    assert bursts[["wait_s", "wait_is_cut_short"]].isna().all(axis=None)


def test_waits_allow_for_the_gaps():
    rng = np.random.default_rng(0)
    true_s, watched_s = rng.exponential(1000, 2000), rng.uniform(0, 3000, 2000)
    curve = wait_survival(
        pd.DataFrame({"wait_s": np.minimum(true_s, watched_s), "wait_is_cut_short": watched_s < true_s})
    )
    at_median = curve[curve["wait_s"] > 1000 * np.log(2)].iloc[0]
    assert abs(at_median["survival"] - 0.5) < sigmas() * (at_median["high"] - at_median["low"]) / 2


def test_every_shipped_distance_is_of_a_known_magnetar():
    assert read_distances()["name"].isin(read_magnetars()["name"]).all()


def test_a_users_distances(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("Source;Distance (pc)\nsgr1935+2154;9000\n")
    assert read_distances(path).iloc[0].tolist() == ["sgr1935+2154", pytest.approx(9), "mine.csv"]
    for rows, fault in (("SGR 1,0", "above 0"), ("SGR 1,", "is empty"), ("SGR 1,2\nsgr1,3", "listed twice")):
        path.write_text(f"name,distance_kpc\n{rows}\n")
        with pytest.raises(InputError, match=fault):
            read_distances(path)


def test_a_doubtful_burst_counts_by_its_probability():
    weighed = {"assigned_by": "source", "source_probability": 0.6}
    # An association by Swift counts fully, whatever the probability.
    anchored = {"assigned_by": "anchor", "source_probability": 0.1}
    catalog = [burst(k, **(anchored if k < 50 else weighed)) for k in range(250)]
    rates, bursts = measured(
        catalog, days(range(4)), settings=SLOPE_OF_ONE.model_copy(update={"min_slope_bursts": 999})
    )
    row = rates.loc[(ACTIVE, -1)]
    assert list(bursts["weight"]) == [1] * 50 + [0.6] * 200
    assert row[["n_false", "total_fluence"]].tolist() == pytest.approx([80, 170e-7])
    assert row["rate"] * 2 * YIELD == pytest.approx(170, rel=0.02)
    assert np.isnan(rates.loc[(QUIET, -1), "n_false"])


@pytest.mark.parametrize("fluence", [2e-8, 1e-6])
def test_a_note_says_when_the_power_law_falls_short_of_the_bursts_seen(fluence):
    catalog = [burst(k, assigned_by="source", source_probability=1.0, fluence=fluence) for k in range(5)]
    note = measured(catalog, days([0]), 1e-8)[0].loc[(ACTIVE, -1), "note"]
    assert ("than were seen there: 5" in note) == (fluence > 1e-7)


def test_false_bursts_do_not_shorten_the_waits():
    catalog = [burst(k, assigned_by="source", source_probability=0.1 if k % 2 else 1.0) for k in range(9)]
    assert measured(catalog, days([0]))[0].loc[(ACTIVE, -1), "median_wait_s"] == 2


def test_lower_limits_come_from_the_flag_and_only_for_old_fits_from_the_note():
    note = "so the fluence is a lower limit"
    flags = [{"fluence_is_lower_limit": True}, {"fluence_is_lower_limit": False, "fit_note": note}, {"fit_note": note}]
    rates, bursts = measured([burst(k, **each) for k, each in enumerate(flags)], days([0]))
    assert list(bursts["energy_is_lower_limit"]) == [True, False, True]
    assert rates.loc[(ACTIVE, -1), "total_fluence_is_lower_limit"]


def test_chosen_days_give_a_rate_only_for_an_episode_that_was_searched_throughout():
    catalog = [burst(day * DAY_S) for day in (1, 2, 30, 36)]
    exposure = days([0, 1, 2, 3, 29, 30, 31, 35, 36, 37])
    chosen, unbiased = (
        measured(catalog, exposure, data_choice="near_triggers")[0],
        measured(catalog, days(range(38)))[0],
    )
    assert list(chosen.loc[ACTIVE, "rate"].isna()) == [True, False, True]
    assert chosen.loc[(ACTIVE, 0), "rate"] == unbiased.loc[(ACTIVE, 0), "rate"]
    assert "chosen for their bursts" in chosen.loc[(ACTIVE, -1), "note"]
    assert "holds only for the days that were chosen" in chosen.loc[(QUIET, -1), "note"]


def test_triggered_data_give_counts_and_energies_but_no_rates():
    rates, bursts = measured([burst(k) for k in range(12)], days([0]), data_choice="triggered")
    assert rates[["rate", "rate_low", "rate_high", "rate_limit", "slope", "median_wait_s"]].isna().all(axis=None)
    assert rates["note"].str.contains("minutes around on-board triggers").all()
    assert rates.loc[(ACTIVE, -1), ["n_bursts", "exposure_s", "data_choice"]].tolist() == [12, DAY_S / 2, "triggered"]
    assert bursts[["energy", "wait_s"]].notna().all(axis=None)


def test_the_years_of_triggered_data_stay_out_of_a_long_runs_rate():
    early, late = [burst(k) for k in range(5)], [burst(20 * DAY_S + 7 * k) for k in range(3)]
    mixed = measured(early + late, days([0, 20, 21]), triggered_days=[START.isoformat()])[0].loc[ACTIVE]
    alone = measured(late, days([20, 21]))[0].loc[ACTIVE]
    assert list(mixed.loc[-1, ["rate", "median_wait_s"]]) == list(alone.loc[-1, ["rate", "median_wait_s"]])
    assert list(mixed["data_choice"]) == ["unbiased", "triggered", "unbiased"]
    assert "only triggered data: 1, with 5 of its bursts" in mixed.loc[-1, "note"]
