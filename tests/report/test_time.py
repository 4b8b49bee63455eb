"""The account of a run's time, and the words that the pages explain."""

import re
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, strategies

from magnetrawl.config import Classification
from magnetrawl.report._words import percentage_text
from magnetrawl.report.pages._known_sources import coverage_summary, exposure_by_day
from magnetrawl.report.pages._terms import classes
from magnetrawl.report.summary._summary import _livetime_lines
from magnetrawl.report.summary._time_budget import SEARCHED_IN_PART, time_by_day
from magnetrawl.timing import day_span_met
from tests.support.made_up_run import exposure_of

DAYS = [date(2016, 12, 30), date(2016, 12, 31), date(2017, 1, 1)]


def day_row(day, livetime_s, status, *losses):
    start_met = day_span_met(day)[0]
    lost = [
        {"start_met": start_met + start_s, "stop_met": start_met + stop_s, "detector": detector, "reason": reason}
        for start_s, stop_s, detector, reason in losses
    ]
    return {"day": day, "livetime_s": livetime_s, "status": status, "lost": lost}


@pytest.fixture
def livetime():
    dropouts = (0, 10, "n0", "telemetry dropout"), (5, 12, "n1", "telemetry dropout")
    first = (115, 120, "all", "rate ramp"), (120, 86400, "all", "no TTE data"), *dropouts
    return pd.DataFrame(
        [
            day_row(DAYS[0], 115, "searched", *first),
            day_row(DAYS[1], 0, "unusable", (0, 3600, "all", "bad file")),
            day_row(DAYS[2], 0, "not asked for", (0, 86400, "all", "not asked for")),
        ]
    )


def test_each_day_adds_up_and_detectors_count_once(livetime):
    table = time_by_day(livetime)
    assert list(table[table["kind"] != SEARCHED_IN_PART].groupby("day")["duration_s"].sum()) == [86400, 86401, 86400]
    assert table[table["kind"] == SEARCHED_IN_PART][["detectors", "duration_s"]].to_numpy().tolist() == [["n0 n1", 12]]


def test_the_last_lines_count_only_the_days_that_were_searched(livetime):
    assert list(_livetime_lines(livetime)) == [
        "Searched 115 s on 1 of 3 days, which is 0.044% of the run's time; 1 day had no usable data.",
        "  No data: 33.3% (not asked for), 33.3% (no TTE data), 31.9% (no reason recorded).",
        "  Set aside: 5.00 s (rate ramp).",
        "  Lost: 3,600 s (bad file).",
    ]


@given(strategies.floats(0, 1, exclude_min=True, exclude_max=True))
def test_a_fraction_is_never_rounded_to_0_or_100_percent(fraction):
    assert 0 < float(re.search(r"[\d.]+", percentage_text(fraction))[0]) < 100


def test_a_source_has_only_its_days_with_exposure_and_a_reason_for_time_lost_to_high_activity():
    times = pd.to_datetime(["2016-12-30 23:00", "2016-12-31 01:00"], utc=True)
    periods = pd.DataFrame({"kind": ["solar_flare", "storm"], "kept": [False, True]})
    periods = periods.assign(first_trigtime=times[0], last_trigtime=times[1])
    exposure = exposure_of(["A"], DAYS).assign(exposure_s=[120, 60, 0], busy_s=[0, 7, 0])
    coverage = coverage_summary(exposure_by_day(exposure, periods))
    assert (coverage["n_exposed_days"], coverage["n_days"]) == (2, 3)
    assert [(each["day"], each["busy_reason"]) for each in coverage["high_activity_days"]] == [(DAYS[1], "solar flare")]


def test_every_class_of_the_manual_is_explained():
    manual = (Path(__file__).parents[2] / "docs/method/triggers.md").read_text("utf-8").partition("## Classes")[2]
    names = re.findall(r"(?:SF|SGR|GRB|TGF|\(\w+/\w+\))\d", manual.partition("\n## ")[0])
    assert set(classes(Classification())) == set(names)
    assert "within 5° of the Galactic plane" in classes(Classification(sgr3_galactic_latitude_deg=5))["SGR3"]
