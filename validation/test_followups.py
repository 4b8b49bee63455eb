"""Measure the follow-ups' false-alarm probabilities, upper limits and sensitivity, mostly in real background.

Long on-source windows and stacks are included.
"""

from datetime import date

import healpy
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from magnetrawl.followups import FollowUpRequest
from magnetrawl.followups.scan._significance import TOWARD_A_POSITION, WHOLE_SKY
from magnetrawl.gbm import find_day_files, read_attitude, read_tte
from magnetrawl.timing import Intervals, utc_from_met
from tests.support.efficiency import half_found
from tests.support.followups import Follower, OfficialBursts, followup_request
from tests.support.real_hours import RealHours
from tests.support.stage import GRB_MET, GRB_RA_DEC, NOON_MET, Stage

LEVELS = np.array([0.01, 0.1, 0.5])
QUIET_S = Intervals.of([-135, 30], [-10, 470])
"""Around GRB 131229A."""
SECOND_GRB_MET, SECOND_GRB_RA_DEC = 580437952.652, (338.02, 5.45)
NO_POSITION = (None, None)


def quiet_times_met(step_s, first_s=0.0, quiet_s=QUIET_S, zero_met=GRB_MET):
    times_s = np.arange(quiet_s.starts[0] + first_s, quiet_s.stops[-1], step_s)
    return zero_met + times_s[quiet_s.contains(times_s)]


def check_uniform(probabilities, label):
    counts = (np.array(probabilities)[:, None] < LEVELS).sum(0)
    print(f"\n{label}: of {len(probabilities)}, under {LEVELS}: {counts}")
    low, high = binom.interval(0.99, len(probabilities), LEVELS)
    assert ((low <= counts) & (counts <= high)).all()


@pytest.fixture(scope="module")
def stage(database, real_data):
    return Stage.real(database, real_data)


@pytest.mark.parametrize("has_position", [True, False])
def test_real_events_give_uniform_probabilities(database, bank, real_data, stage, has_position):
    files = find_day_files(real_data / "gbm/bn190525032", date(2019, 5, 25))
    second = [read_tte(paths[0], name) for name, paths in files.tte.items()], read_attitude(files.attitude)
    sets = [
        (quiet_times_met(1), GRB_RA_DEC, list(stage.background.values()), stage.attitude),
        (quiet_times_met(1, 0, Intervals.of([-125, 30], [-10, 470]), SECOND_GRB_MET), SECOND_GRB_RA_DEC, *second),
    ]
    follow, probabilities = Follower(database, bank), []
    for times_met, position, *data in sets:
        requests = [followup_request(met, position if has_position else NO_POSITION, half_s=0.5) for met in times_met]
        probabilities += list(follow(requests, *data).table["false_alarm_probability"].dropna())
    assert len(probabilities) > 1000
    check_uniform(probabilities, f"real events, windows of 1 s, position {has_position}")


@pytest.mark.parametrize("has_position", [True, False])
def test_real_hours_give_uniform_probabilities(database, bank, real_data, has_position):
    hours, follow, probabilities = RealHours(real_data / "gbm/bn131229277"), Follower(database, bank), []
    for start_met in GRB_MET + np.array([-2400, -1700, -1000, 200, 900, 1600]):
        events = hours.events(Intervals.of(start_met - 200, start_met + 700), np.random.default_rng(int(start_met)))
        zenith = -hours.attitude.at(start_met + 250).earth_j2000
        position = np.degrees([np.arctan2(zenith[1], zenith[0]) % (2 * np.pi), np.arcsin(zenith[2])]).tolist()
        requests = [
            followup_request(met, position if has_position else NO_POSITION)
            for met in start_met + np.arange(0, 500, 2.0)
        ]
        probabilities += list(
            follow(requests, list(events.values()), hours.attitude).table["false_alarm_probability"].dropna()
        )
    assert len(probabilities) > 1000
    check_uniform(probabilities, f"real hours, windows of 2 s, position {has_position}")


@pytest.mark.parametrize(("has_position", "tail"), [(True, TOWARD_A_POSITION), (False, WHOLE_SKY)])
def test_the_tail_of_poisson_noise_follows_the_model(database, bank, has_position, tail):
    follow, highest_snrs = Follower(database, bank, background_reach_s=280), []
    for seed in range(24):
        stage = Stage.simulated(database, 1130, seed=seed, start_met=NOON_MET - 40_000 + 3000 * seed)
        for at_s in (283, 847):
            position = stage.visible_position(at_s) if has_position else NO_POSITION
            follow([followup_request(stage.zero_met + at_s, position)], list(stage.background.values()), stage.attitude)
            highest_snrs += list(follow.parts["like_windows"].item())
    highest_snrs, levels = np.array(highest_snrs), np.quantile(highest_snrs, 0.9) + np.arange(0, 1.1, 0.25)
    counts = (highest_snrs[:, None] > levels).sum(0)
    modelled = len(highest_snrs) * -np.expm1(
        -2 * tail.rate_hz * np.array([tail.rate_ratio(5, level) for level in levels])
    )
    print(f"\n{len(highest_snrs)} windows; above {levels.round(2)}: {counts}, and by the model {modelled.round(1)}")
    assert (np.abs(counts - modelled) < 3 * np.sqrt(modelled)).all()


def bursts_at_the_limit(database, bank, real_data, stage, has_position, duration_s, groups=1):
    """Inject a burst at the limit of windows 6 s apart, and return whether each exceeds the SNR seen without it.

    With several groups, only one group of windows gets its bursts at a time, so that the bursts lie farther apart.
    """
    # The loudest-event method uses only the on-source window's highest SNR, so few off-source windows will do.
    follow, bursts, exceeded = Follower(database, bank, background_reach_s=10), OfficialBursts(stage, real_data), []
    for first_s in np.arange(4) * 1.7:
        times_met = quiet_times_met(6, first_s)
        positions = [bursts.position(met) for met in times_met]
        requests = [
            followup_request(met, at if has_position else NO_POSITION)
            for met, at in zip(times_met, positions, strict=True)
        ]
        before = follow(requests, list(stage.background.values()), stage.attitude)
        limits = before.limits[(before.limits["spectrum"] == "magnetar") & (before.limits["duration"] == duration_s)]
        rows, fluences = limits["row"].to_numpy(), limits["fluence_limit"].to_numpy()
        if not has_position:
            pixels = [healpy.ang2pix(8, *positions[row], lonlat=True) for row in rows]
            fluences = np.array([skymap[pixel] for skymap, pixel in zip(limits["skymap"], pixels, strict=True)])
        lags_s = stage.rng.uniform(-1, 1, len(rows)) * (1 - duration_s / 2)
        for group in (slice(first, None, groups) for first in range(groups)):
            events = bursts.events(times_met[rows[group]] + lags_s[group], fluences[group], duration_s)
            after = follow([requests[row] for row in rows[group]], events, stage.attitude).table
            observed = before.table["ranking_snr"].to_numpy()[rows[group]]
            exceeded += list(after["ranking_snr"].to_numpy() > observed + 0.02)
    print(f"\nposition {has_position}, {duration_s} s: {sum(exceeded)} of {len(exceeded)}, {np.mean(exceeded):.1%}")
    return exceeded


# The tests of this file share one random stream. Run by itself, this case draws other bursts, gives 88.5% and passes.
IN_A_STORM = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="85%: bursts of 1 s every 6 s raise the background and the drift correction, which the limit ignores",
)


@pytest.mark.parametrize(
    ("has_position", "duration_s"), [(True, 0.1), (True, 0.01), pytest.param(True, 1.0, marks=IN_A_STORM), (False, 0.1)]
)
def test_bursts_at_the_limit_exceed_the_observed_snr(database, bank, real_data, stage, has_position, duration_s):
    exceeded = bursts_at_the_limit(database, bank, real_data, stage, has_position, duration_s)
    assert binom.ppf(0.005, len(exceeded), 0.9) <= sum(exceeded) <= 0.95 * len(exceeded)


def test_isolated_bursts_of_one_second_at_the_limit_exceed_the_observed_snr(database, bank, real_data):
    exceeded = bursts_at_the_limit(database, bank, real_data, Stage.real(database, real_data), True, 1.0, groups=8)
    assert binom.ppf(0.005, len(exceeded), 0.9) <= sum(exceeded)


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="it is 1.3 times deeper: noise reaches 4.6σ in 1% of windows, against 6.3σ",
)
def test_a_window_is_half_as_deep_again_as_the_blind_search(database, bank, real_data, stage):
    follow, bursts, duration_s, scale = Follower(database, bank), OfficialBursts(stage, real_data), 0.1, 1e-8
    blind, directed = [], []
    for first_s in np.arange(5) * 0.9:
        times_met = quiet_times_met(5, first_s)
        fluences = scale * np.exp(stage.rng.uniform(np.log(1.2), np.log(3.2), len(times_met)))
        triggers = stage.search(bank, bursts.events(times_met, fluences, duration_s))[0].query("veto.isna()")
        blind += zip(fluences, np.abs(times_met[:, None] - triggers["met"].to_numpy()).min(1) < 0.2, strict=True)
    # With this few bursts at a time, each has some of the others in its off-source windows, as in a real table.
    for first_s in np.arange(36) * 1.9:
        times_met = quiet_times_met(70, first_s)
        fluences = scale * np.exp(stage.rng.uniform(np.log(0.8), np.log(2), len(times_met)))
        requests = [followup_request(met + stage.rng.uniform(-0.9, 0.9), bursts.position(met)) for met in times_met]
        table = follow(requests, bursts.events(times_met, fluences, duration_s), stage.attitude).table
        directed += zip(fluences, table["false_alarm_probability"] < 0.01, strict=True)
    (of_blind, blind_error), (of_window, window_error) = (half_found(*np.transpose(each)) for each in (blind, directed))
    ratio, error = of_blind / of_window, np.hypot(blind_error, window_error)
    print(f"\n{duration_s} s: half of {len(blind)} blind at {of_blind:.3g}, of {len(directed)} at {of_window:.3g}")
    print(f"{ratio:.2f} ± {ratio * error:.2f} times deeper")
    assert ratio >= 1.5


def test_one_spectrum_of_unknown_duration_could_not_be_so_deep():
    rng, widths_ms, highest_snrs = (
        np.random.default_rng(0),
        np.unique(np.round(3 * 1.35 ** np.arange(22)).astype(int)),
        [],
    )
    for _ in range(12):
        sums, by_width = np.cumsum(rng.standard_normal((500, 4000), dtype="f4"), axis=1), []
        for width in widths_ms:
            starts = np.arange(1000, 3000, max(1, width // 8)) - width // 2
            snr = ((sums[:, starts + width] - sums[:, starts]) / np.sqrt(width)).max(1).clip(min=0)
            by_width.append(snr**2 - 2 * np.log(max(100 / width, 1)))
        highest_snrs += list(np.sqrt(np.max(by_width, axis=0)))
    threshold = np.quantile(highest_snrs, 0.99)
    print(f"\nGaussian noise reaches {threshold:.2f}σ in 1% of windows of 2 s")
    assert 6.3 / threshold < 1.5


def test_a_long_window_is_deeper_than_the_blind_search(database, bank, real_data, stage):
    follow, bursts, rows = Follower(database, bank), OfficialBursts(stage, real_data), []
    for first_s in np.arange(30) * 0.6:
        # Within a minute the direction of the official responses stays at one position on the sky.
        times_met = GRB_MET + 200 + first_s + np.array([-20, 0, 20])
        fluences = np.exp(stage.rng.uniform(np.log(1.1e-8), np.log(2.8e-8), len(times_met)))
        events = bursts.events(times_met, fluences)
        request = FollowUpRequest("long", utc_from_met(GRB_MET + 250), 220, 220, *bursts.position(times_met[1]))
        listed = follow([request], events, stage.attitude).bursts["trigtime"]
        offsets_s = [(listed - utc_from_met(met)).dt.total_seconds().abs() for met in times_met]
        nearby = [each.between(times_met[0] - 40, times_met[-1] + 40) for each in events]
        triggers = stage.search(bank, nearby)[0].query("veto.isna()")["met"].to_numpy()
        for met, fluence, offset_s in zip(times_met, fluences, offsets_s, strict=True):
            rows.append((fluence, (offset_s < 0.2).any(), (np.abs(triggers - met) < 0.2).any()))
    table = pd.DataFrame(rows, columns=["fluence", "directed", "blind"])
    ratio = half_found(table["fluence"], table["blind"])[0] / half_found(table["fluence"], table["directed"])[0]
    print(
        f"\nof {len(table)}: directed {table['directed'].sum()}, blind {table['blind'].sum()}; {ratio:.2f} times deeper"
    )
    assert ratio > 1


def test_stacks(database, bank, real_data, stage):
    follow, bursts = Follower(database, bank, background_reach_s=10), OfficialBursts(stage, real_data)
    times_met = quiet_times_met(2.0)
    names = np.array([f"stack {number:02d}" for number in stage.rng.permutation(len(times_met)) // 7])
    requests = [
        followup_request(met, bursts.position(met), stack=name) for met, name in zip(times_met, names, strict=True)
    ]
    before = follow(requests, list(stage.background.values()), stage.attitude)
    stacks = before.stacks.dropna(subset="snr").set_index("stack")
    check_uniform(stacks["false_alarm_probability"], "stacks of seven windows")
    medians = before.table["fluence_limit"].median(), stacks["fluence_limit"].median()
    print("median limit of a window {:.3g}, and of a stack {:.3g}".format(*medians))

    exceeded, is_stacked = [], np.isin(names, stacks.index)
    for lag_s in (-0.713, -0.2, 0.345, 0.8):
        events = bursts.events(times_met[is_stacked] + lag_s, stacks.loc[names[is_stacked], "fluence_limit"].to_numpy())
        after = follow(requests, events, stage.attitude).stacks.set_index("stack")
        exceeded += list(after.loc[stacks.index, "snr"] > stacks["snr"] + 0.02)
    print(f"at the limit, {sum(exceeded)} of {len(exceeded)} stacks exceed the observed SNR")
    low, high = binom.interval(0.99, len(exceeded), 0.9)
    assert low <= sum(exceeded) <= high
