"""Measure the sensitivity of a run on one source, and the calibration of its source probabilities."""

import shutil
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from magnetrawl.search import ChunkSearch, Recording
from magnetrawl.simulate._population import magnetar_burst
from magnetrawl.sky import ra_dec_deg, random_directions, sun_direction, unit_vector
from magnetrawl.timing import day_span_met, utc_from_met
from tests.support.official_bursts import load_cases
from tests.support.one_source import CONFIG, OneSourceRuns, faint_storm, nearest_burst, weighed
from tests.support.real_hours import RealHours
from tests.support.sampling import FALSE_FAILURE_RATE, sigmas
from tests.support.stage import DAY, GROUPS, Stage

SPAN_S, CONTEXT_S = 1800, 60
SGR_1935 = (293.7333, 21.8967)
SHARED_NOISE = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="11 rows are false where 33 are predicted; all seeds share one segment of real noise",
)


@pytest.fixture(scope="module")
def runs(database, bank):
    return OneSourceRuns(database, bank)


def false_rows_and_their_forecast(rows, is_real):
    """The number that are false, the number that their probabilities predict, and its standard deviation."""
    probability = rows["source_probability"]
    return (~is_real).sum(), (1 - probability).sum(), np.sqrt((probability * (1 - probability)).sum())


@pytest.fixture(scope="module")
def storms(runs, real_data, tmp_path_factory):
    cases, found = load_cases(real_data), []
    for seed in range(1, 11):
        for is_second in (False, True):
            folder = tmp_path_factory.mktemp("storm")
            found.append(faint_storm(runs, cases, folder, seed=seed, from_second_position=is_second))
            found[-1] = found[-1].assign(seed=seed, is_second=is_second)
            shutil.rmtree(folder)
    return pd.concat(found, ignore_index=True)


@pytest.mark.parametrize("is_second", [False, True])
def test_a_faint_storm_is_searched_more_deeply(storms, is_second):
    found = storms[storms["is_second"] == is_second]
    rows, triggers = found[found["source_probability"] > 0.5], found[found["is_trigger"]]
    false, predicted, scatter = false_rows_and_their_forecast(rows, rows["is_own"])
    by_seed = rows.groupby("seed")["is_own"].sum() / triggers.groupby("seed")["is_own"].sum()
    print(
        f"\nsecond position: {is_second}. {rows['is_own'].sum()} of the source's bursts in {len(rows)} rows. The blind"
        f" search has {len(triggers)} triggers, {triggers['is_own'].sum()} of them the source's; by seed the ratio is"
        f" {by_seed.min():.2f} to {by_seed.max():.2f}. {false} rows are false, for {predicted:.1f} ± {scatter:.1f}."
        f" The other position's highest probability is {found['source_probability'][found['is_other']].max():.1g}."
    )
    assert rows["is_own"].sum() >= 1.25 * triggers["is_own"].sum()
    assert false <= 0.1 * len(rows)
    assert not rows["is_other"].any()


@pytest.mark.parametrize("is_second", [pytest.param(False, marks=SHARED_NOISE), True])
def test_its_false_rows_are_as_many_as_their_probabilities_say(storms, is_second):
    rows = storms[(storms["is_second"] == is_second) & (storms["source_probability"] > 0.5)]
    false, predicted, scatter = false_rows_and_their_forecast(rows, rows["is_own"])
    assert abs(false - predicted) <= sigmas(2) * scatter


def search_segment(runs, targets, events, attitude, start_met, stop_met):
    search = ChunkSearch(targets[0].day, attitude, runs.bank, CONFIG.search, runs.toward_all(targets))
    search(Recording(events, GROUPS), start_met, stop_met)


def test_the_probabilities_hold_in_storms_with_noise_of_their_own(runs, database):
    found = []
    for seed in range(12):
        stage = Stage.simulated(database, 200, seed=seed)
        position = ra_dec_deg(-stage.attitude.at(stage.zero_met + 100).earth_j2000)
        for at_s in stage.rng.uniform(5, 195, 50):
            stage.add_magnetar_burst(at_s, min(2.5 * stage.rng.uniform() ** (-1 / 0.8), 30), position=position)
        targets = runs.targets(DAY, [position])
        search_segment(runs, targets, stage.events(), stage.attitude, stage.zero_met, stage.zero_met + 200)
        detections = weighed(targets).detections
        found.append(detections.assign(is_real=nearest_burst(detections["met"], stage.truth["met"], 0.15) >= 0))
    rows = pd.concat(found).query("source_probability > 0.5")
    false, predicted, scatter = false_rows_and_their_forecast(rows, rows["is_real"])
    print(f"\n{false} of {len(rows)} rows are false, for {predicted:.1f} ± {scatter:.1f}")
    assert abs(false - predicted) <= sigmas() * scatter


@pytest.mark.parametrize("name", ["bn131229277", "bn190525032", "bn090926181"])
def test_real_hours_give_no_bursts_toward_twenty_positions(runs, real_data, name):
    """The first position is the Sun's, the hardest of all in the hours that hold a flare."""
    hours, rng = RealHours(real_data / "gbm" / name), np.random.default_rng(0)
    directions = np.vstack([sun_direction(hours.trigger_met), random_directions(rng, 19)])
    positions, day = np.column_stack(ra_dec_deg(directions)), utc_from_met(hours.trigger_met).date()
    targets, events = runs.targets(day, positions), list(hours.events(hours.live, rng).values())
    first_met, last_met = np.clip([hours.live.starts[0], hours.live.stops[-1]], *day_span_met(day)).astype(int)
    for start_met in range(first_met, last_met, 900):
        search_segment(runs, targets, events, hours.attitude, start_met, min(start_met + 900, last_met))

    found = pd.concat([weighed([target]).detections.assign(position=k) for k, target in enumerate(targets)])
    rows, highest = found[found["source_probability"] > 0.5], found["source_probability"].max()
    exposure_s = sum(target.toward.columns()["source_exposure_s"].sum() for target in targets)
    print(f"\n{name}: {len(rows)} rows in {exposure_s / 3600:.1f} hours; the highest probability is {highest:.2f}")
    print(found.nlargest(4, "source_probability")[["position", "trigtime", "duration", "snr", "source_probability"]])
    assert highest <= 0.9
    assert len(rows) <= poisson.isf(FALSE_FAILURE_RATE, (1 - rows["source_probability"]).sum() + 1e-9)


def simulated_day(runs, database, day, per_day, rng):
    """A quiet day with so many bursts above an expected SNR of 6.3, and fainter ones down to 2.5."""
    (target,), truth, direction = runs.targets(day, [SGR_1935]), [], unit_vector(*SGR_1935)
    for start_met in range(day_span_met(day)[0], day_span_met(day)[0] + 86400, SPAN_S):
        seconds, first_met = SPAN_S + 2 * CONTEXT_S, start_met - CONTEXT_S
        stage = Stage.simulated(database, seconds, seed=rng.integers(2**32), start_met=first_met)
        times_met = start_met + rng.uniform(0, SPAN_S, rng.poisson(per_day * (6.3 / 2.5) ** 0.8 * SPAN_S / 86400))
        for met in times_met[stage.attitude.sees(direction, times_met)]:
            stage.add(magnetar_burst("", *SGR_1935, met, rng), min(2.5 * rng.uniform() ** (-1 / 0.8), 100))
        search_segment(runs, [target], stage.events(), stage.attitude, start_met, start_met + SPAN_S)
        truth += [transient.truth["met"] for transient in stage.transients]
    return target, truth


def test_the_probabilities_hold_at_ten_bursts_a_day(runs, database):
    """Searching the noise takes most of the time, so the same two days contain twenty sets of bursts.

    The probabilities are computed for one set at a time, leaving out the minutes that contain the other sets' bursts.
    """
    rng, sets = np.random.default_rng(0), 20
    days = [simulated_day(runs, database, DAY + timedelta(number), 10 * sets, rng) for number in range(2)]
    targets, truth_met = [target for target, _ in days], np.concatenate([truth for _, truth in days])
    set_of_burst, found = rng.integers(sets, size=len(truth_met)), []
    for number in range(sets):
        detections = weighed(targets, without_met=truth_met[set_of_burst != number]).detections
        found.append(detections.assign(is_real=nearest_burst(detections["met"], truth_met, 0.3) >= 0))
    found = pd.concat(found, ignore_index=True)

    bins = found.groupby(pd.cut(found["source_probability"], [0.02, 0.2, 0.5, 0.9, 1]), observed=True)
    for limits, rows in bins:
        probability, noise = rows["source_probability"], rows[~rows["is_real"]]
        # A bin's real bursts are odds × its noise. Each noise peak is counted once for each set that it is in.
        predicted = (1 - probability).sum()
        error = np.sqrt(sets * predicted)
        print(
            f"\n{limits}: {rows['is_real'].sum()} real and {len(noise)} false rows, from"
            f" {noise['trigger_id'].nunique()} noise peaks; {predicted:.1f} ± {error:.1f} false are predicted"
        )
        assert len(noise) / sets <= poisson.isf(FALSE_FAILURE_RATE / 4, predicted / sets)
        assert len(noise) / sets >= poisson.ppf(FALSE_FAILURE_RATE / 4, predicted / sets)
