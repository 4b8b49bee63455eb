"""Showers, flicker and gaps, on events whose origin is known one by one."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.bat.files._gaps import find_gaps
from magnetrawl.bat.files._products import TICK_S, counts_of
from magnetrawl.bat.imaging._cleaning import cleaned_counts, flickering, in_showers
from magnetrawl.config import BatImaging
from magnetrawl.timing import Intervals
from tests.support.bat_scene import SWIFT, events_of, pulse, shower, sky_background

SETTINGS = BatImaging()
SEEDS = st.integers(0, 10_000)
AROUND_S = 0.4, 0.6


@settings(max_examples=40)
@given(st.integers(60, 5000), st.integers(1, 3), SEEDS)
def test_a_shower_is_removed_and_few_other_events_are(count, ticks, seed):
    rng = np.random.default_rng(seed)
    events = events_of(shower(count, 0.5, ticks, rng), sky_background(rng, AROUND_S))
    removed, tick = in_showers(events.time_s, SETTINGS), np.floor((events.time_s - 0.5) / TICK_S)
    # What stays is less than can be told from the background in a tick.
    assert np.sum(~removed & (tick >= 0) & (tick < ticks)) < 15
    assert not removed[(tick < -2) | (tick >= ticks + 2)].any()


def test_a_small_shower_beside_a_large_one_and_one_in_a_bright_burst():
    rng = np.random.default_rng(0)
    showers = shower(2000, 0.45, 1, rng), shower(40, 0.4503, 1, rng), shower(300, 0.5, 2, rng)
    events = events_of(*showers, pulse(1e5, 0.02, 0, rng, is_square=False), sky_background(rng, AROUND_S))
    ticks = np.floor(events.time_s[in_showers(events.time_s, SETTINGS)] / TICK_S)
    assert set(ticks) == {4500, 4503, 5000, 5001}
    assert not in_showers(events.time_s, BatImaging(max_shower_ticks=0)).any()


@settings(max_examples=25)
@given(st.floats(4, 6), st.floats(-3, -1.3), st.floats(0, 1.7), st.booleans(), SEEDS)
def test_no_burst_is_too_bright_or_too_far_off_axis_to_keep(log_rate, log_width, imx, is_square, seed):
    rng, width_s = np.random.default_rng(seed), 10**log_width
    events = events_of(pulse(10**log_rate, width_s, imx, rng, is_square=is_square), sky_background(rng, AROUND_S))
    live = Intervals.of(0.5 - width_s, 0.5 + width_s)
    changed = np.abs(cleaned_counts(events, live, SWIFT.working, SETTINGS) - events.counts_in(live))
    assert changed.sum() <= 0.01 * events.counts_in(live).sum()


@settings(max_examples=20)
@given(st.floats(0.004, 2), st.lists(st.integers(30, 10_000), min_size=1, max_size=5), SEEDS)
def test_neighbours_that_flicker_together_are_found(exposure_s, firings, seed):
    rng = np.random.default_rng(seed)
    counts = counts_of(sky_background(rng, (0, exposure_s))[1])
    first = rng.integers(SWIFT.working.sum() - len(firings))
    pixels = np.flatnonzero(SWIFT.working)[first : first + len(firings)]
    counts.flat[pixels] += firings
    assert list(np.flatnonzero(flickering(counts, SWIFT.working, SETTINGS))) == list(pixels)


def test_a_long_image_counts_each_event_once():
    rng = np.random.default_rng(0)
    background = sky_background(rng, (0, 21))
    events, live = events_of(background, shower(500, 10.5, 1, rng), span_s=(0, 21)), Intervals.of([0.5, 15], [14, 21])
    is_kept = live.contains(background[0]) & (np.floor(background[0] / TICK_S) != 105_000)
    assert (cleaned_counts(events, live, SWIFT.working, SETTINGS) == counts_of(background[1][is_kept])).all()


@settings(max_examples=25)
@given(st.sets(st.integers(0, 39), max_size=30), SEEDS)
def test_lost_packets_are_gaps_wherever_they_lie(lost, seed):
    rng, edges_s = np.random.default_rng(seed), np.linspace(0, 2, 41)
    missing = Intervals.where(np.isin(np.arange(40), list(lost)), edges_s)
    time_s = events_of(sky_background(rng, (0, 2)), pulse(1e6, 0.01, 0, rng, is_square=True)).time_s
    gaps = find_gaps(time_s[~missing.contains(time_s)], Intervals.of(0, 2), SETTINGS)
    # An end is known to the wait for the next event, which at 5,250 a second exceeds 4 ms once in a billion.
    assert gaps.starts == pytest.approx(missing.starts, abs=0.004)
    assert gaps.stops == pytest.approx(missing.stops, abs=0.004)


def test_neither_a_low_rate_nor_a_hole_in_the_good_times_is_a_gap():
    rng, good = np.random.default_rng(0), Intervals.of([0, 300], [200, 500])
    time_s = np.sort(np.r_[rng.uniform(0, 500, 25_000), rng.uniform(50, 51, 100_000)])
    assert not len(find_gaps(time_s[good.contains(time_s)], good, SETTINGS))
