"""Measure how often the source stages give a false new magnetar, and how often they find and name real sources."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from tests.sources.test_paper import rebuilt
from tests.support.bat_candidates import least_false_alarm
from tests.support.population import KNOWN, candidates_of, hiding_place, population, run_sources
from tests.support.real_sky import as_triggers, contaminants, false_alarms, new_source, singles

LEVELS = np.array([0.01, 0.05, 0.2])
TWO_SIGMA = 0.977


def check_calibration(least):
    counts = (np.array(least)[:, None] < LEVELS).sum(0)
    print(f"\nof {len(least)} runs, with a candidate under {LEVELS}: {counts}")
    assert (counts <= binom.ppf(TWO_SIGMA, len(least), LEVELS)).all()


def null_run(seed):
    rng = np.random.default_rng([1, seed])
    return false_alarms(run_sources(as_triggers(singles(rng), *contaminants(rng))))[1]


def run_with_a_source(seed, is_contaminated):
    rng = np.random.default_rng([2, seed])
    place, bursts = new_source(rng)
    others = contaminants(rng) if is_contaminated else []
    # Fewer shuffled samples raise the minimum false-alarm probability to 0.004, and save most of the time.
    return false_alarms(run_sources(as_triggers(singles(rng), bursts, *others), scrambles=500), place)[0]


def test_runs_without_a_new_magnetar():
    check_calibration([null_run(seed) for seed in range(200)])


def test_bat_images_without_a_new_source():
    check_calibration([least_false_alarm(np.random.default_rng([3, seed]), images=100) for seed in range(200)])


@pytest.mark.parametrize("is_contaminated", [False, True])
def test_a_source_of_eight_bursts_in_a_day_is_found(is_contaminated):
    found = np.array([run_with_a_source(seed, is_contaminated) for seed in range(60)]) < 0.02
    print(f"\nunder 0.02 in {found.sum()} of {len(found)} runs")
    assert found.mean() >= 0.95


def test_names_and_a_hidden_source_among_known_ones():
    false_alarms, right = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        run = run_sources(population(rng, hidden=(hidden := hiding_place(rng))))
        false_alarms.append(run.false_alarm_at(hidden))
        right.append((run.rightly_named.mean(), len(run.rightly_named)))
    print(f"\nfalse-alarm probability of the hidden source: {np.sort(false_alarms).round(3)}")
    print(f"fraction named correctly, and number named: {np.min(right, 0)} to {np.max(right, 0)}")
    assert np.min(right, 0)[0] >= 0.95
    assert np.median(false_alarms) < 0.01


@pytest.fixture
def paper(real_data):
    return pd.read_csv(real_data.parent / "paper/subclusters.csv")


def test_only_one_of_the_papers_candidates_is_significant(paper):
    found = candidates_of(*rebuilt(paper, 4)).candidates.set_index("subcluster")["false_alarm_probability"]
    print(f"\nfalse-alarm probabilities of the paper's candidates:\n{found[[23, 37, 46, 79]].round(3)}")
    assert found[37] < 0.05
    assert (found[[23, 46, 79]] > 0.5).all()


def test_the_papers_non_magnetars_get_no_name_without_the_list_of_outbursts(paper, monkeypatch):
    without_outbursts = KNOWN._replace(binaries=KNOWN.binaries[KNOWN.binaries["start"].isna()])
    monkeypatch.setattr("tests.support.population.KNOWN", without_outbursts)
    unlisted = rebuilt(paper, 4)[1][paper["association"] == "NM"]
    print(unlisted[["n_bursts", "first_trigtime", "association", "assigned_by"]].to_string())
    assert not unlisted["association"].isin(KNOWN.magnetars["name"]).any()
