import logging
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings as hypothesis_settings, strategies as st

from magnetrawl.config import Localization, Pastro, Search, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.gbm import CHANNELS, NAI, Omissions
from magnetrawl.records import SHORT_BINS_PER_S, Boxcar, BoxcarCounts
from magnetrawl.search import Recording, with_omissions
from magnetrawl.search.scan._short_photons import ShortPhotons, in_order_of_time
from magnetrawl.triggers import Localizer, estimate_pastro
from tests.support.sampling import sigmas
from tests.support.short_bursts import ON, add_flash, passing_at, true_sigma_of_short_boxcar
from tests.support.stage import GROUPS, Stage

FAINT_S, BRIGHT_S, ORDINARY_S, SPIKE_S = 10.0007, 12.9998, 16, 19.5
SHOWERS_S = np.arange(21, 28, 0.5)


def with_cosmic_rays(stage):
    """Showers of one hard event in every detector, and one that sets off a spike in n3."""
    events = []
    for own in stage.events():
        met = stage.zero_met + np.append(SHOWERS_S, SPIKE_S)
        channel = np.append(stage.rng.integers(80, 120, len(SHOWERS_S)), 20)
        if own.detector == "n3":
            met, channel = np.append(met, met[-1] + np.arange(1, 15) * 1.5e-5), np.append(channel, [20] * 14)
        events.append(own.plus([met], [channel.astype(own.channel.dtype)]))
    return events


def with_faint_flash(stage, events, count=24):
    """Add a fixed number of events in 0.3 ms, in the bright flash's pattern. A Poisson number would vary too much."""
    expected = np.cumsum([stage.transients[0].counts[own.detector] for own in events])
    detector, channel = np.divmod(expected.searchsorted((np.arange(count) + 0.5) / count * expected[-1]), CHANNELS)
    met = stage.zero_met + FAINT_S + 3e-4 * (np.arange(count) * 7 % count + 0.5) / count
    return [
        own.plus([met[detector == number]], [channel[detector == number].astype(own.channel.dtype)])
        for number, own in enumerate(events)
    ]


@pytest.fixture(scope="module")
def scene(database, bank):
    stage = Stage.simulated(database, 32, seed=3)
    add_flash(stage, BRIGHT_S, 5e-4, 1e-7)
    stage.add_magnetar_burst(ORDINARY_S, 15, t90_s=0.05)
    events = with_faint_flash(stage, with_cosmic_rays(stage))
    return stage, events, stage.search(bank, events)[0], *stage.search(bank, events, **ON)


def test_only_the_short_boxcars_find_a_faint_flash(scene):
    stage, _, off, on, _ = scene
    middles_met = stage.zero_met + np.array([FAINT_S + 1.5e-4, BRIGHT_S + 2.5e-4])
    assert list(passing_at(off, middles_met)["snr"].notna()) == [False, True]
    found = passing_at(on, middles_met)
    assert found["duration"][0] <= 0.00045
    assert found["duration"][1] in (0.00045, 0.00065)
    assert (found["met"] - middles_met).abs().max() < 1.1e-4
    assert found["snr"][1] > 1.2 * passing_at(off, middles_met)["snr"][1]
    assert on["trigger_id"].is_unique


def test_an_ordinary_burst_keeps_its_trigger(scene):
    stage, _, off, on, _ = scene
    before, after = (rows[(rows["met"] - stage.zero_met - ORDINARY_S).abs() < 1] for rows in (off, on))
    assert len(before) == 1
    pd.testing.assert_frame_equal(before.reset_index(drop=True), after.reset_index(drop=True))


def test_cosmic_rays_give_no_passing_trigger(scene, bank):
    stage, events, _, on, _ = scene
    late = on[on["met"] > stage.zero_met + SPIKE_S - 1]
    assert list(late["veto"]) == ["single_detector"]
    unguarded, _ = stage.search(bank, events, **ON, shower_s=0)
    unguarded = unguarded[unguarded["met"] > stage.zero_met + SPIKE_S - 1]
    assert len(unguarded) == 1 + len(SHOWERS_S)
    # The shower's events in the other detectors then seem to confirm the spike.
    assert unguarded["snr_without_best_detector"].iloc[0] > late["snr_without_best_detector"].iloc[0] + 1


def test_a_flash_is_localized_in_its_own_boxcar(scene, database, bank):
    stage, events, _, on, cutouts = scene
    (row,) = passing_at(on, stage.zero_met + np.array([BRIGHT_S]))["row"]
    trigger = on.loc[row]
    half_s = trigger["duration"] / 2
    inside = [own.between(trigger["met"] - half_s, trigger["met"] + half_s) for own in events]
    counted = sum(GROUPS.summed(own.detector, own.edges_kev, own.spectrum()).sum() for own in inside)
    assert BoxcarCounts.of(cutouts[row], GROUPS, 2 * half_s).counts.sum() == pytest.approx(counted, abs=len(NAI))
    summary = Localizer(database, bank, GROUPS, Localization(), seed=0)(trigger, cutouts[row]).summary
    assert summary["pe_duration"] == pytest.approx(5e-4, rel=0.1)
    assert 20 < summary["band_epeak_median"] < 45


@pytest.mark.parametrize("dead_time_s", [0, 3e-6])
def test_the_shared_dead_time_against_a_plain_loop(scene, dead_time_s):
    stage, events = scene[:2]
    span_met = stage.zero_met + 12, stage.zero_met + 14
    inside = [own.between(*span_met) for own in events]
    met = np.concatenate([own.met for own in inside])
    group = np.concatenate([GROUPS.of_channel(own.detector, own.edges_kev)[own.channel] for own in inside])
    kept, live_from_met = [], 0
    for when, which in sorted(zip(met[group < len(GROUPS)], group[group < len(GROUPS)], strict=True)):
        if when >= live_from_met:
            kept.append((when - span_met[0], which))
            live_from_met = when + dead_time_s
    keys = in_order_of_time(Recording(events, GROUPS), *span_met)
    photons, boxcar = ShortPhotons.of_keys(keys, *span_met, len(GROUPS), dead_time_s), Boxcar.of(0.00025, 5e-5)
    centre_bins = photons.first_bin + np.arange(2, 2 * SHORT_BINS_PER_S, 5)
    expected = np.histogram2d(*np.transpose(kept), [np.arange(8001) / 4000, np.arange(len(GROUPS) + 1)])[0]
    np.testing.assert_array_equal(photons.in_boxcars(boxcar, centre_bins), expected)


def test_the_snr_of_five_counts_is_gaussian_at_the_threshold(database, bank):
    sigma, error = true_sigma_of_short_boxcar(Stage.simulated(database, 30), bank, 0.00025, draws=8000)
    assert abs(sigma - 6.3) + sigmas(1) * error < 0.15


@hypothesis_settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0.00025, 0.0025))
def test_the_widths_lead_up_to_three_milliseconds(shortest_s):
    widths_s = Search(shortest_duration_s=shortest_s).short_durations_s
    assert widths_s[0] == pytest.approx(shortest_s, abs=2.6e-5)
    ratios = np.divide([*widths_s[1:], 0.003], widths_s)
    assert ((ratios > 1) & (ratios < 1.65)).all()
    assert [Boxcar.of(each, 1 / SHORT_BINS_PER_S).width_s for each in widths_s] == list(widths_s)


@pytest.mark.parametrize(
    "search",
    [{"shortest_duration_s": 1e-4}, ON | {"min_quiet_s": 5e-4}, {"shortest_duration_s": 0.002, "durations_s": [0.001]}],
)
def test_impossible_settings_are_named(search):
    with pytest.raises(InputError, match="shortest_duration_s"):
        parse_settings({"search": search})


def test_the_noise_of_the_short_boxcars_lowers_no_other_pastro():
    livetime = pd.DataFrame({"livetime_s": [86400.0], "slid_livetime_s": [86400.0]})
    ordinary = pd.DataFrame({"snr": [6.6, 7, 9, 20], "slide": 0, "search_binning": 1e-3})
    short = pd.DataFrame({"snr": np.tile(np.linspace(6.3, 6.7, 20), 2), "slide": np.repeat([0, 1], 20)})
    alone, together = (
        estimate_pastro(rows.assign(classification="SGR3", veto=None), livetime, 6.3, Pastro(), seed=0)
        for rows in (ordinary, pd.concat([ordinary, short.assign(search_binning=5e-5)], ignore_index=True))
    )
    pd.testing.assert_frame_equal(together.triggers[:4], alone.triggers)
    assert together.triggers["pastro"][4:].mean() < 0.1
    assert set(together.triggers["classification"]) == {"SGR3"}
    assert {row["classification"] for row in together.thresholds} == {"SGR3", "SGR3 short"}


def test_a_day_that_was_not_searched_is_logged_with_its_final_reason(caplog):
    row = {"day": date(2020, 4, 27), "livetime_s": 0.0, "note": "no TTE data: 9 s", "lost": [{"reason": "no TTE data"}]}
    with caplog.at_level(logging.WARNING):
        with_omissions(row, Omissions(), only_triggered=True)
    assert caplog.messages == ["2020-04-27: 0 s searched; not asked for: 9 s"]
