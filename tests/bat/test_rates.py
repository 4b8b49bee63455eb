import gzip
import shutil
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from hypothesis import given, strategies as st
from scipy.stats import norm

from magnetrawl.bat import Archive, search_rates
from magnetrawl.bat.files._clock import clock_offset_s
from magnetrawl.bat.files._rates import Rates
from magnetrawl.bat.rates._pbat import pbat
from magnetrawl.bat.rates._rate_search import follow_up
from magnetrawl.bat.rates._rate_statistic import _best_nearby, boxcar_snr
from magnetrawl.config import BatRates, Pbat
from magnetrawl.files import BadFiles
from magnetrawl.tables import BAT_RATES, SHIFTED_SNR_EDGES
from magnetrawl.timing import Intervals, met_from_utc
from tests.support.bat import triggers_at
from tests.support.sampling import binomial_error, mean_and_tolerance, sigmas

GRB_DAY, GRB_FILE = date(2017, 11, 8), "sw00085791007brtms.lc.gz"
GRB_MET = met_from_utc(datetime(2017, 11, 8, 15, 44, 46, 504000, UTC))


def searched(folder, day, met, duration_s=0.032):
    rows = search_rates(day, triggers_at(met, duration_s), Archive.around(folder, day), BatRates(), BadFiles())
    return BAT_RATES.to_frame(list(rows))


def measured(counts, row, duration_s=0.064):
    met = 0.064 * (row + 0.5)
    rates = Rates(0.064 * np.arange(len(counts)), counts, 0.064)
    return follow_up(rates, met, duration_s, Intervals.of(met - duration_s, met + duration_s), BatRates())


def noise(seed, bins=4000, rate=80):
    return np.random.default_rng(seed).poisson(rate, (bins, 4)).astype(float)


def test_clock():
    assert clock_offset_s(None, {"TSTART": 531848280.0, "UTCFINIT": -19.96868}) == pytest.approx(5 - 19.96868)
    assert clock_offset_s(None, {"TSTART": 4.5e8, "UTCFINIT": -13.3}) == pytest.approx(3 - 13.3)
    assert clock_offset_s(None, {"TSTART": 4.5e8, "UTCFINIT": -13.3, "CLOCKAPP": True}) == 0


@given(st.integers(0, 1000), st.integers(1, 12))
def test_statistic_equals_plain_eq5(seed, width):
    counts, settings, at = (
        noise(seed, 1500) + np.arange(1500)[:, None] / 100,
        BatRates(max_delay_s=0, outlier_sigma=50),
        750,
    )
    side, drift_side = max(78, 8 * width), max(312, 25 * width)

    def beside(start, length):
        return np.r_[
            start - width - 1 - length : start - width - 1, start + 2 * width + 1 : start + 2 * width + 1 + length
        ]

    def raw(start):
        line = np.polyfit(beside(start, side), counts.sum(1)[beside(start, side)], 1)
        background = np.polyval(line, np.arange(start, start + width)).sum()
        return (counts[start : start + width].sum() - background) / np.sqrt(background)

    nearby = np.array([raw(start) for start in beside(at, drift_side)])
    snr = boxcar_snr(counts, np.zeros(1500, bool), width, 0.064, settings)
    assert snr[at] == pytest.approx((raw(at) - nearby.mean()) / max(nearby.std(), 1), abs=1e-6)


def snr_of_untidy_noise(width, **settings):
    counts = noise(0, 60_000, rate=40) * 2 + 30 * np.sin(np.arange(60_000) / 3000)[:, None]
    return boxcar_snr(counts, np.zeros(len(counts), bool), width, 0.064, BatRates(**settings))


@pytest.mark.parametrize(("width", "max_delay_s"), [(1, 0), (8, 0), (1, 0.05), (8, 0.05), (2, 0.05), (3, 0.2)])
def test_noise_has_a_mean_of_zero_even_where_it_is_not_poisson(width, max_delay_s):
    # Neighbouring boxcars share counts and background, so the error comes from blocks far longer than the windows.
    blocks = snr_of_untidy_noise(width, max_delay_s=max_delay_s).reshape(20, -1)
    mean, tolerance = mean_and_tolerance(np.nanmean(blocks, axis=1))
    assert abs(mean) < tolerance


@pytest.mark.parametrize("width", [1, 8])
def test_noise_is_near_a_unit_gaussian_even_where_it_is_not_poisson(width):
    snr = snr_of_untidy_noise(width)
    mean, tolerance = mean_and_tolerance(np.nanmean(snr.reshape(20, -1), axis=1))
    assert abs(mean) < tolerance
    assert np.nanstd(snr) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("width", "max_lag"), [(2, 1), (8, 1), (30, 4)])
def test_the_best_of_several_delays_has_the_tails_of_one_gaussian(width, max_lag):
    count, length = 200_000, width + 2 * max_lag
    white = np.random.default_rng(width).normal(size=count * length + width)
    snr = np.convolve(white, np.ones(width) / np.sqrt(width), "valid")[: count * length]
    # Only boxcars that share no bin are kept, so that the counts are binomial.
    best = _best_nearby(snr, width, max_lag)[max_lag::length]
    thresholds = np.array([-2, 0, 1, 2, 3])
    fractions = (best[:, None] > thresholds).mean(0)
    assert (
        abs(fractions - norm.sf(thresholds)) < sigmas(len(thresholds)) * binomial_error(norm.sf(thresholds), count)
    ).all()


def test_spikes_nearby_do_not_hide_a_burst():
    counts = noise(1)
    # This is an SNR of 16 ± 1.4, far above the 9 that is asked.
    counts[2000] += 72
    alone = measured(counts, 2000)["bat_snr"]
    counts[[1950, 1990, 2030, 2100]] += 3000
    assert measured(counts, 2000)["bat_snr"] == pytest.approx(alone, rel=0.03)
    assert alone > 9


def test_real_grb_and_real_glitch(real_data):
    grb = searched(real_data / "bat/rates", GRB_DAY, GRB_MET)
    assert grb["bat_snr"].item() > 8
    assert pbat(grb, Pbat()).item() > 0.9

    counts = noise(2)
    counts[2000, 0] += 300
    assert measured(counts, 2000)["bat_snr"] < sigmas()


def test_one_second_rates_serve_where_they_are_all_there_is(real_data, tmp_path):
    with fits.open(real_data / "bat/rates/sw00021728001brt1s.lc.gz") as hdus:
        row = hdus["RATE"].data[300]
        row["COUNTS"] += 20 * np.sqrt(row["COUNTS"])
        met = row["TIME"] + 0.5 + 5 + hdus["RATE"].header["UTCFINIT"]
        hdus.writeto(tmp_path / "sw00021728001brt1s.lc")
    found = searched(tmp_path, date(2024, 11, 6), met).squeeze()
    assert (found["bat_binning"], found["bat_snr"] > 10) == (1, True)


def test_no_data_is_null_with_its_reason(real_data, tmp_path):
    with fits.open(real_data / "bat/rates" / GRB_FILE) as hdus:
        rates = hdus["RATE"]
        rates.data["COUNTS"][abs(rates.data["TIME"] + 5 + rates.header["UTCFINIT"] - GRB_MET - 40) < 10] = 0
        hdus.writeto(tmp_path / GRB_FILE)
        for hdu in hdus:
            del hdu.header["UTCFINIT"]
        (tmp_path / "no clock").mkdir()
        hdus.writeto(tmp_path / "no clock" / GRB_FILE)
    uncorrected = searched(tmp_path / "no clock", GRB_DAY, GRB_MET).squeeze()
    assert np.isnan(uncorrected["bat_snr"])
    assert "has no UTCFINIT" in uncorrected["bat_note"]

    shutil.rmtree(tmp_path / "no clock")
    rows = searched(tmp_path, GRB_DAY, GRB_MET + np.array([0, 40, 29, -50_000]))
    assert list(rows["bat_snr"].notna()) == [True, False, True, False]
    assert list(rows["bat_note"].dropna()) == ["no BAT data"] * 2
    assert abs(rows["bat_snr"][2]) < 3


@pytest.mark.parametrize(
    "damage", [lambda whole: whole[:50_000], lambda whole: gzip.compress(b"<html>"), lambda _: b""]
)
def test_an_unreadable_file_is_named(real_data, tmp_path, damage):
    (tmp_path / GRB_FILE).write_bytes(damage((real_data / "bat/rates" / GRB_FILE).read_bytes()))
    row = searched(tmp_path, GRB_DAY, GRB_MET).squeeze()
    assert np.isnan(row["bat_snr"])
    assert GRB_FILE in row["bat_note"]


def drawn_pbat(rng, triggers=6000):
    """A tenth of the triggers are real, and the noise has heavy tails. Returns their SNR, truth and p_bat."""
    real = rng.uniform(size=triggers) < 0.1
    snr = rng.standard_t(8, triggers) + real * 3 * (1 + rng.pareto(1.5, triggers))
    # The triggers share their shifted samples, so the first can hold them all.
    shifted = np.zeros((triggers, len(SHIFTED_SNR_EDGES) - 1), int)
    shifted[0] = np.histogram(rng.standard_t(8, 100 * triggers).clip(-5, 100), SHIFTED_SNR_EDGES)[0]
    rates = pd.DataFrame({"bat_snr": snr, "boxcar_s": 0.064, "shifted": list(shifted)})
    return snr, real, pbat(rates, Pbat()).to_numpy()


def test_pbat_is_calibrated_and_rises_with_snr():
    rng = np.random.default_rng(0)
    runs = [drawn_pbat(rng) for _ in range(20)]
    assert all((np.diff(found[np.argsort(snr)]) >= 0).all() for snr, _, found in runs)
    for low, high in ((0.1, 0.5), (0.5, 0.9), (0.9, 1)):
        # The triggers of a run share the error of its fit, which only the scatter between runs shows.
        surplus = [(real - found)[(found > low) & (found <= high)].sum() for _, real, found in runs]
        mean, tolerance = mean_and_tolerance(surplus, checks=3)
        assert abs(mean) < tolerance
