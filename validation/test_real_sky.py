"""Check the flags for periods of high activity.

The data are real hours with a solar flare and SAA rises, and simulated pulsars, SAA rises and burst storms.
"""

import math
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import HighActivity, Search, Vetoes
from magnetrawl.search import REACH_S, ChunkSearch, Recording
from magnetrawl.tables import DETECTIONS
from magnetrawl.timing import Intervals, met_from_utc, utc_from_met
from magnetrawl.triggers import apply_vetoes, flag_high_activity
from tests.support.campaigns import storm
from tests.support.high_activity import add_bursts, add_pulsar, add_saa_rise, add_tail, found_bursts, passing
from tests.support.real_hours import RealHours
from tests.support.stage import GROUPS, NOON_MET, Stage

SETS = ("bn131229277", "bn190525032")
FLARE_MET = met_from_utc(datetime(2013, 12, 29, 5, 49, tzinfo=UTC))
SAA_RISE_MET = met_from_utc(datetime(2019, 5, 25, 0, 5, tzinfo=UTC))
SPANS = {
    "flare": (SETS[0], FLARE_MET - 120, FLARE_MET + 240),
    "steep SAA rise": (SETS[0], FLARE_MET + 5980, FLARE_MET + 6130),
    "slight SAA rise": (SETS[1], SAA_RISE_MET - 5, SAA_RISE_MET + 195),
    "quiet": (SETS[1], SAA_RISE_MET + 1200, SAA_RISE_MET + 1400),
}
"""Each span is searched as it is, and again with injected bursts."""
MAX_LOSS = 0.03


@pytest.fixture(scope="module")
def hours(real_data):
    return cache(lambda name: RealHours(real_data / "gbm" / name))


def real_stage(database, hours, start_met, stop_met):
    rng = np.random.default_rng(start_met)
    return Stage(database, hours.events(Intervals.of(start_met, stop_met).padded(REACH_S), rng), hours.attitude, rng)


def search_span(stage, pieces, bank, start_met, stop_met):
    """Every trigger, vetoed or not."""
    search = ChunkSearch(utc_from_met(start_met).date(), stage.attitude, bank, Search())
    rows = [row for row, _ in search(Recording(list(pieces), GROUPS), start_met, stop_met).detections]
    return flag_high_activity(apply_vetoes(DETECTIONS.to_frame(rows), Vetoes()), HighActivity())


@pytest.fixture(scope="module")
def searched(hours, database, bank):
    """For a span: its triggers, and the passing triggers of bursts injected into it."""

    @cache
    def of(label):
        name, *span = SPANS[label]
        span = tuple(map(round, span))
        stage = real_stage(database, hours(name), *span)
        plain = search_span(stage, stage.background.values(), bank, *span)
        print(f"\n{plain[['trigtime', 'duration', 'snr', 'veto', 'busy']].to_string()}")
        taken = Intervals.of(plain["episode_start_met"], plain["episode_stop_met"]).padded(2)
        times_met = np.arange(*span, 3.0)
        times_met = times_met[(stage.background["n0"].live.padded(-3) - taken).contains(times_met)]
        add_bursts(stage, times_met + stage.rng.uniform(0, 1.5, len(times_met)) - stage.zero_met)
        triggers = search_span(stage, stage.events(), bank, *span)
        return plain, found_bursts(stage, triggers[triggers["veto"].isna()])

    return of


@pytest.mark.parametrize("name", SETS)
def test_the_grb_is_found_and_not_flagged(hours, database, bank, name):
    span = math.floor(hours(name).trigger_met) - 5, math.floor(hours(name).trigger_met) + 20
    stage = real_stage(database, hours(name), *span)
    triggers = search_span(stage, stage.background.values(), bank, *span).query("veto.isna()")
    assert triggers["snr"].max() > 15
    assert triggers["busy"].isna().all()


@pytest.mark.parametrize(("label", "cause"), [("flare", "solar_flare"), ("slight SAA rise", "saa_ramp")])
def test_the_flare_and_the_saa_rise_are_flagged(searched, label, cause):
    triggers = searched(label)[0]
    assert (triggers["busy"] == cause).any()
    assert (triggers.loc[triggers["veto"].isna(), "busy"] == cause).all()


@pytest.mark.parametrize("label", SPANS)
def test_bursts_in_real_hours_are_kept(searched, label):
    bursts = searched(label)[1]
    print(f"\n{label}: of {len(bursts)} bursts that pass the vetoes, {bursts['busy'].count()} are flagged")
    assert bursts["busy"].notna().mean() <= MAX_LOSS


@pytest.mark.parametrize(
    ("period_s", "flux_crab", "seconds"),
    [
        (9.86, 8, 300),
        (9.86, 3, 300),
        (2.1, 25, 100),
        pytest.param(
            28,
            6,
            300,
            marks=pytest.mark.xfail(
                strict=True, raises=AssertionError, reason="one trigger of 24 is unlike the pulsed counts"
            ),
        ),
        pytest.param(
            103,
            12,
            700,
            marks=pytest.mark.xfail(
                strict=True, raises=AssertionError, reason="seven cycles give half the true period"
            ),
        ),
    ],
)
def test_pulsars_are_flagged(database, bank, period_s, flux_crab, seconds):
    seed = round(100 * period_s + flux_crab)
    stage = Stage.simulated(database, seconds, seed=seed, start_met=NOON_MET + seed)
    add_pulsar(stage, period_s=period_s, flux_crab=flux_crab)
    triggers = passing(stage, bank)
    flagged = triggers[triggers["busy"] == "pulsar"]
    print(f"\n{period_s} s, {flux_crab} Crab: {len(flagged)} of {len(triggers)} passing triggers flagged")
    assert len(flagged) == len(triggers) > 0
    assert flagged["pulse_period_s"].to_numpy() == pytest.approx(period_s, rel=0.02)


def test_bursts_beside_a_pulsar_are_kept(database, bank):
    stage = Stage.simulated(database, 400, seed=21)
    add_pulsar(stage)
    add_bursts(stage, np.arange(5, 395, 4.0) + stage.rng.uniform(0, 2.5, 98))
    # A burst inside a brighter pulse gets no trigger of its own, with or without the flags.
    bursts = found_bursts(stage, passing(stage, bank)).query("duration < 1")
    print(f"\nof {len(stage.truth)} bursts, {len(bursts)} have their own trigger; {bursts['busy'].count()} flagged")
    assert bursts["busy"].notna().mean() <= MAX_LOSS


def test_simulated_saa_rises_leave_no_unflagged_trigger(database, bank):
    """The background fit follows most SAA rises, which then give no trigger. `tests/triggers` has one that does."""
    found = []
    for seed in range(6):
        stage = Stage.simulated(database, 150, seed=seed, start_met=NOON_MET + 900 * seed)
        add_saa_rise(stage, at_start=seed % 2)
        events = stage.events()
        at_ends = [len(events[0].between(met, met + 2).met) for met in stage.zero_met + np.array([0, 148])]
        assert max(at_ends) > 1.3 * min(at_ends)
        found.append(flag_high_activity(stage.search(bank, events)[0], HighActivity()))
    triggers = pd.concat(found)
    print(f"\n{len(triggers)} triggers, {triggers['busy'].count()} of them flagged")
    assert (triggers.loc[triggers["veto"].isna(), "busy"] == "saa_ramp").all()


@pytest.mark.parametrize("seed", range(2))
def test_a_storm_is_not_flagged(database, bank, seed):
    triggers = passing(storm(database, seed), bank)
    print(f"\n{triggers['busy'].count()} of {len(triggers)} flagged")
    assert len(triggers) > 50
    assert triggers["busy"].isna().all()


@pytest.mark.parametrize(("period_s", "fading_s"), [(3.25, 20), (7.56, 120)])
def test_a_storm_with_a_pulsating_tail_is_not_flagged(database, bank, period_s, fading_s):
    stage = Stage.simulated(database, 6 * fading_s, seed=fading_s)
    position = stage.visible_position(2 * fading_s)
    add_tail(stage, fading_s, position, period_s=period_s, fading_s=fading_s, snr=40)
    add_bursts(stage, fading_s * stage.rng.uniform(0.5, 3, 20), position)
    triggers = passing(stage, bank)
    print(f"\n{triggers['busy'].count()} of {len(triggers)} flagged")
    assert triggers["pulse_power"].max() > HighActivity().min_pulse_power
    assert triggers["busy"].isna().all()
