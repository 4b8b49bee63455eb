import jax
import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import Pastro, Vetoes
from magnetrawl.triggers import apply_vetoes, count_survivors, estimate_pastro
from tests.support.campaigns import calibration, trigger_table
from tests.support.sampling import calibration_error, sigmas

TEN_MINUTES = pd.DataFrame({"livetime_s": [600.0], "slid_livetime_s": [0.0]})
SLIDES = 4


@pytest.fixture(scope="module")
def decade():
    classes = {"SGR3": (2, 2), "GRB5": (0.4, 8), "TGF2": (0, 1)}
    triggers, livetime = trigger_table(np.random.default_rng(0), days=3650, slides=SLIDES, classes=classes)
    return triggers, estimate_pastro(triggers, livetime, 6.3, Pastro(), seed=0)


def test_pastro_is_calibrated(decade):
    table = calibration(decade[1].triggers)
    tolerance = sigmas(len(table)) * calibration_error(table["pastro"], table["triggers"], 1 / SLIDES)
    assert ((table["real"] - table["pastro"]).abs() < tolerance).all()
    assert (tolerance < 0.06).all()


def test_pastro_rises_with_snr_and_depends_on_the_class(decade):
    triggers = decade[1].triggers.sort_values("snr")
    for _, members in triggers.groupby("classification"):
        assert (members["pastro"].diff().dropna() > -1e-12).all()
        assert members["FAR"].is_monotonic_decreasing
    assert triggers.query("classification == 'TGF2' and snr < 8")["pastro"].max() < 0.2
    assert set(triggers["noise_model"]) == {"slides"}
    assert (triggers["pastro_err"] > 0).all()


def test_false_alarm_rate_is_that_of_the_time_slid_triggers(decade):
    everything, significance = decade
    for trigger in significance.triggers.query("snr < 7.5").sample(20, random_state=0).itertuples():
        higher = everything.query("slide > 0 and classification == @trigger.classification and snr >= @trigger.snr")
        assert abs(trigger.FAR * SLIDES * 3650 * 86400 - len(higher)) < sigmas(20) * np.sqrt(len(higher))


def test_thresholds_divide_the_triggers_as_pastro_does(decade):
    triggers, thresholds = decade[1]
    for row in pd.DataFrame(thresholds).dropna().itertuples():
        snr = triggers["snr"][triggers["classification"] == row.classification]
        assert (snr**2 >= row.snr2).sum() == pytest.approx(row.n_triggers, abs=1)


def test_ten_minutes_without_slides():
    triggers = pd.DataFrame({"classification": ["a", "b", "c", "c"], "snr": [6.35, 15, 400, 30], "slide": 0})
    assessed = estimate_pastro(
        triggers.assign(veto=[None, None, None, "particle"]), TEN_MINUTES, 6.3, Pastro(), seed=0
    ).triggers
    assert list(assessed["pastro"] > 0.99) == [False, True, True]
    assert assessed["pastro_err"][0] > 0.1
    assert set(assessed["noise_model"]) == {"prior"}
    assert not jax.config.jax_enable_x64


def test_vetoes_name_the_first_failure_and_count_survivors():
    good = {"snr": 20, "duration": 0.1, "slide": 0, "peak_rate_hz": 5e4, "glitch_advantage": 5.9,
            "snr_without_best_detector": 4, "n_detectors": 14,
            "particle_advantage": np.nan, "snr_without_shower": 19, "snr_above_higher_side": 19}  # fmt: skip
    changes = [
        ({}, None),
        ({"snr_without_best_detector": 3.9, "glitch_advantage": 50}, "single_detector"),
        ({"glitch_advantage": 6.1, "slide": 1}, "timing_glitch"),
        ({"glitch_advantage": 50, "duration": 0.327, "slide": 1}, None),
        ({"particle_advantage": 4}, "particle"),
        ({"snr_without_shower": 1}, "particle"),
        ({"snr_above_higher_side": 1}, "occultation"),
    ]
    triggers = pd.DataFrame([good | change for change, _ in changes])
    assert list(apply_vetoes(triggers, Vetoes())["veto"].fillna("")) == [veto or "" for _, veto in changes]
    assert [(row["on_time"], row["slid"]) for row in count_survivors(triggers, Vetoes())] == [
        (5, 2),
        (4, 2),
        (4, 1),
        (2, 1),
        (1, 1),
    ]
