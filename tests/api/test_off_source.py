"""The background and the choice of a burst in `read_burst`, on light curves whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.api.burst_finding import OffSource, nearest_burst
from magnetrawl.catalog import CountCurve
from magnetrawl.config import Search, Window
from magnetrawl.gbm import Events, nominal_edges_kev
from magnetrawl.timing import Intervals

MET, NAMES, STEP_S = 6e8 + 0.37, ["n0", "n1", "n3"], 0.01


def flat(time_s):
    return np.full_like(time_s, 1000.0)


def sloping(time_s):
    return 1000 + 1.5 * time_s


def bending(time_s):
    return 1000 + 0.5 * time_s + 0.004 * time_s**2


def plateau(length_s, rate_hz=300, start_s=0):
    return lambda time_s: rate_hz * ((time_s >= start_s) & (time_s < start_s + length_s))


def fading(time_s):
    return 3000 * np.exp(-time_s.clip(min=0) / 15) * (time_s >= 0)


def storm(time_s):
    return 30_000.0 * (np.abs(time_s) < 40) * (time_s % 2.5 < 0.1)


def off_source(rate_hz, live_s):
    rng, time_s, events = np.random.default_rng(0), np.arange(*live_s, STEP_S), {}
    for name in NAMES:
        times_s = np.repeat(time_s, rng.poisson(rate_hz(time_s + STEP_S / 2) * STEP_S))
        met = MET + np.sort(times_s + STEP_S * rng.random(len(times_s)))
        channel = rng.integers(0, 128, len(met), np.uint8)
        events[name] = Events(name, met, channel, Intervals.of(*live_s).shifted(MET), nominal_edges_kev(name))
    return OffSource(events, MET, NAMES, Search(), Window())


@pytest.mark.parametrize(
    ("background", "bursts", "window_s", "live_s"),
    [
        (flat, plateau(90), (0, 20), (-28, 300)),
        (sloping, plateau(90), (70, 90), (-300, 300)),
        (sloping, plateau(60, 80), (0, 5), (-300, 300)),
        (bending, plateau(30, 2000), (0, 30), (-300, 300)),
        (sloping, fading, (0, 10), (-28, 300)),
        (sloping, storm, (0, 0.1), (-100, 100)),
        (flat, plateau(8, 200, start_s=3), (0, 0.1), (-100, 100)),
    ],
    ids=["long", "long on a slope", "faint", "on a bend", "fading", "storm", "beside another"],
)
def test_the_background_follows_the_trend_and_not_the_bursts(background, bursts, window_s, live_s):
    estimate = off_source(lambda time_s: background(time_s) + bursts(time_s), live_s)
    time_s = np.linspace(*window_s, 21)
    # At least 14 s of three detectors at 1 kHz lie on each side, so 1σ is at most 0.5%.
    mean_hz = np.mean([own.sum(1) for own in estimate.across(window_s, window_s)[1].values()])
    assert mean_hz == pytest.approx(background(time_s).mean(), rel=0.015)
    curve_hz = np.mean([estimate.curve_hz(name, np.ones(128, bool), time_s) for name in NAMES], axis=0)
    assert curve_hz == pytest.approx(background(time_s), rel=0.015)
    assert estimate.sides_with_data(window_s) == 2


def test_a_trend_alone_is_no_emission_and_one_side_is_noticed():
    assert not len(off_source(bending, (-300, 300)).emission_s)
    at_the_start = off_source(sloping, (-1, 100))
    assert at_the_start.sides_with_data((0, 1)) == 1
    assert at_the_start.across((0, 1), (0, 1))[1]["n0"].sum(1) == pytest.approx(1000, rel=0.04)


def test_the_stated_noise_of_the_background_is_its_scatter_between_channels():
    estimate, window_s = off_source(sloping, (-28, 200)), (0, 60)
    time_s, rates_hz = estimate.across(window_s, window_s)
    variances = [
        own.mean(0).var() / own.mean() * estimate.exposure_s(name, time_s, window_s) for name, own in rates_hz.items()
    ]
    # 384 channels measure a variance to 7%.
    assert np.mean(variances) == pytest.approx(1, abs=0.22)


def found_in(*pulses, seed=0):
    edges_s = np.arange(-5000, 40_001) / 1000
    rate_hz = 3000 + sum(plateau(*pulse)(edges_s[:-1] + 5e-4) for pulse in pulses) + np.zeros(45_000)
    curve = CountCurve(edges_s, np.random.default_rng(seed).poisson(rate_hz / 1000) * 1.0, np.full(45_000, 3.0))
    return nearest_burst(curve, Search(), Window())


@settings(max_examples=15)
@given(length_s=st.floats(0.01, 25), snr=st.floats(30, 500), start_s=st.floats(-1, 1), seed=st.integers(0, 99))
def test_a_burst_of_any_length_is_found_whole(length_s, snr, start_s, seed):
    start, stop = found_in((length_s, snr * np.sqrt(3000 / length_s), start_s), seed=seed).emission_s
    assert (start, stop) == pytest.approx((start_s, start_s + length_s), abs=0.25 * length_s + 0.003)


def test_a_faint_burst_at_the_time_is_preferred_to_its_bright_neighbours():
    found = found_in((0.05, 2500, 0), (0.2, 200_000, 0.6), (0.1, 50_000, -1))
    assert found.emission_s == pytest.approx((0, 0.05), abs=0.025)
    assert found.free_s == pytest.approx((-0.9, 0.6), abs=0.05)


def test_without_a_burst_the_boxcar_lies_at_the_time():
    start_s, stop_s = found_in().boxcar_s
    assert start_s <= 0.1 and stop_s >= -0.1
