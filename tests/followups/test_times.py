from datetime import UTC, datetime

import pytest
from hypothesis import given, strategies as st

from magnetrawl.followups import parse_time, time_caveat
from magnetrawl.timing import met_from_utc

FRB = datetime(2020, 4, 28, 14, 34, 24, 400000, UTC)


@pytest.fixture(autouse=True)
def present(monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_NOW", "2026-01-01")


@pytest.mark.parametrize(
    "text",
    [
        "2020-04-28T14:34:24.4",
        "2020-04-28T14:34:24.400Z",
        "20200428T143424.4",
        "2020-04-28 16:34:24.4+02:00",
        "2020-04-28 16:34:24.4 UTC+2",
        "2020-04-28 14:34:24,4 (UTC)",
        "20/04/28 14:34:24.4",
        " 20/04/28  14:34:24.40 UT",
        "14:34:24.4 UTC on 20/04/28",
        "14:34:24.4 UT on 28 April 2020",
        "28 April 2020 14:34:24.4",
        "Apr 28, 2020 2:34:24.4 PM",
        "28/04/2020 14:34:24.4",
        "4/28/2020 14:34:24.4",
        "28.04.2020 14:34:24.4",
        "2020-119T14:34:24.4",
        "2020:119:14:34:24.4",
        "2020-04-28.60722685",
        "58967.60722685",
        "mjd=58967,60722685",
        "2458968.10722685",
        "609777269.4",
        "MET 609777269.4",
        "609777269.4 s (Fermi MET)",
        "GPS 1272119682.4",
        "Unix 1588084464.4",
    ],
)
def test_spellings(text):
    assert abs((parse_time(text) - FRB).total_seconds()) < 1e-3
    assert time_caveat(text) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("04/05/2020 01:00", "2020-05-04 .day first. or 2020-04-05 .month first.; write"),
        ("1272119682.4", "GPS .2020-04-28.* or UNIX .2010-04-24.*; put GPS or UNIX before"),
        ("28/04/20 01:00", "2020-04-28 as DD/MM/YY"),
        ("4/28/20 01:00", "2020-04-28 as MM/DD/YY"),
        ("20-04-28 14:34:24.4000", "four digits"),
        ("17-Apr-20 14:34", "four digits"),
        ("14:34:24", "with its date"),
        ("43949.607", "no MJD"),
        ("2020-04-28 14:34 TDB", "arrival at the Earth"),
        ("2020-04-28 14:34 EST", "UTC"),
        ("2021-366T01:00", "lacks"),
        ("MJD 1e30", "far outside"),
        ("MJD 58967.6 MET", "labelled both"),
        ("", "should be a time"),
    ],
)
def test_an_ambiguous_or_bad_time_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


def test_a_short_date_is_a_gcns():
    assert parse_time("13/12/29 06:39:24.48") == datetime(2013, 12, 29, 6, 39, 24, 480000, UTC)
    assert parse_time("17/08/17 12:41:06") == datetime(2017, 8, 17, 12, 41, 6, tzinfo=UTC)
    assert time_caveat("17/08/17 12:41:06") is None
    assert parse_time("13/05/20 01:00") == datetime(2013, 5, 20, 1, tzinfo=UTC)
    assert "2013-05-20. If you meant 2020-05-13 as DD/MM/YY" in time_caveat("13/05/20 01:00")


@given(st.datetimes(datetime(2008, 6, 12), datetime(2025, 12, 31), timezones=st.just(UTC)))
def test_times_survive_being_written(time):
    mjd = time.timestamp() / 86400 + 40587
    dates = [format(time, f"{form} %H:%M:%S.%f") for form in ("%y/%m/%d", "%d %B %Y", "%d.%m.%Y", "%Y-%j")]
    for text in [*dates, time.isoformat(), mjd, mjd + 2400000.5, met_from_utc(time), f"unix {time.timestamp()}"]:
        # A Julian date in double precision is good to 40 µs.
        assert abs((parse_time(str(text)) - time).total_seconds()) < 1e-4


@given(st.text("0123456789/:-.,+ TZeMJD", max_size=25))
def test_nonsense_raises_only_a_value_error(text):
    try:
        time = parse_time(text)
    except ValueError as error:
        assert str(error)
    else:
        assert time.tzinfo == UTC
