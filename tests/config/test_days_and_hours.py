"""The ways to write the days and hours of a run, and the data that a run then requests."""

from datetime import date, datetime

import pytest
from hypothesis import given, strategies as st

from magnetrawl import InputError
from magnetrawl.config import parse_config
from magnetrawl.gbm import DETECTORS, RequestedData
from magnetrawl.jobs import DataVolume, forecast

BASE = {"results": "out", "gbm": {"archive": "s3://nasa-heasarc"}, "bat": {"archive": "none"}}
DAY = date(2020, 4, 10)


def test_today_is_a_utc_day(monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-12T01:00+02:00")
    assert parse_config(BASE | {"days": {"start": "yesterday", "end": "Today"}}).days == (DAY, date(2020, 4, 11))


@pytest.mark.parametrize(
    "hour",
    ["2020-04-10T09", "2020-04-10 09:43:54.3", "2020-04-10t09z", "2020-04-10T11:10+02:00", datetime(2020, 4, 10, 9)],
)
def test_an_hour_is_written_in_many_ways(hour):
    assert parse_config(BASE | {"hours": hour}).partial_days() == {DAY: [9]}


def test_hours_can_be_combined_with_days():
    config = parse_config(BASE | {"days": "2020-04-11", "hours": {"start": "2020-04-10T22", "end": "2020-04-13T00"}})
    assert [day.day for day in config.all_days()] == [10, 11, 12, 13]
    assert config.partial_days() == {DAY: [22, 23], date(2020, 4, 13): [0]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hours": ["2020-04-10"]}, "hours is 2020-04-10: should be a date and an hour"),
        ({"hours": [9]}, "hours is 9: should be a date and an hour"),
        ({"hours": {"start": "2020-04-10T09", "end": "2020-04-10T08"}}, "end should be on or after start"),
        ({"days": ["2020-04-10T09"]}, "part of a day goes under the key hours"),
    ],
)
def test_mistakes_in_days_and_hours_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        parse_config(BASE | change)


@given(st.sets(st.integers(0, 23), min_size=1), st.data())
def test_a_day_is_complete_only_with_every_file(hours, data):
    wanted = RequestedData(DAY, tuple(hours))
    names = [f"glg_tte_{detector}_200410_{hour:02d}z_v00.fit.gz" for detector in DETECTORS for hour in hours]
    names.append("glg_poshist_all_200410_v01.fit")
    assert wanted.is_complete(names)
    assert not wanted.is_complete(set(names) - {data.draw(st.sampled_from(names))})


def test_an_hour_is_forecast_in_minutes():
    assert "0.4 GB of GBM downloads (0.5 minutes at 100 Mbit/s)" in forecast(
        [DataVolume(hours=1)], 1, downloads=True, days_on_disk=16
    )
