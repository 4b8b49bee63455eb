"""Times in and around leap seconds, against astropy."""

import pandas as pd
import pytest
from astropy.time import Time, TimeDelta
from hypothesis import given, settings, strategies as st

from magnetrawl.api.common import past_met
from magnetrawl.errors import InputError
from magnetrawl.followups import read_followup_requests, single_request, time_caveat
from magnetrawl.report.pages._html import _utc
from magnetrawl.sources import read_magnetars
from magnetrawl.timing import in_leap_second, utc_from_met, utc_text
from magnetrawl.triggers import read_triggers

MAGNETARS, LEAP_MET = read_magnetars(), 504921604.0


def request_at(time, **more):
    return read_followup_requests([{"time": time, **more}], MAGNETARS)[0]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(["2008-12-31", "2012-06-30", "2015-06-30", "2016-12-31"]), st.integers(-1_000_000, 2_000_000))
def test_every_way_of_giving_a_time_is_exact(day, microseconds):
    time = Time(Time(f"{day}T23:59:60") + TimeDelta(microseconds / 1e6, format="sec"), precision=6)
    met = round((time - Time("2001-01-01")).sec, 6)
    for each in (time, time.tt, time.isot, f"{time.iso} UTC", f"MET {met:.6f}", f"GPS {time.gps:.6f}"):
        assert request_at(each).met == pytest.approx(met, abs=5e-7, rel=0)
        assert past_met("time", each) == pytest.approx(met, abs=5e-7, rel=0)
    assert in_leap_second(met) == (0 <= microseconds < 1_000_000)
    assert utc_text(met) == time.iso[:-3]


@pytest.mark.parametrize(
    "text", ["2017-01-01T00:59:60.8+01:00", "16/12/31 23:59:60.8 UT", "20161231T235960.8", "31 Dec 2016 23:59:60,8"]
)
def test_other_spellings(text):
    request = single_request(time=text, magnetars=MAGNETARS)
    assert (request.met, request.name) == (LEAP_MET + 0.8, "2016-12-31T23:59:60.800")


def test_a_second_that_never_was_is_refused():
    assert "no leap second then" in request_at("2017-12-31 23:59:60.8").error
    with pytest.raises(InputError, match="no leap second then"):
        past_met("start", "2016-12-31 12:00:60")


def test_a_delay_and_a_window_count_the_leap_second():
    request = request_at("2017-01-01 00:00:02", dm=1000 / 4148.808 * 1000, frequency_mhz=500)
    assert request.met == pytest.approx(LEAP_MET - 1, abs=1e-6, rel=0)
    assert len(request_at("2016-12-31 23:59:59.9").days) == 1
    assert "86,401 s" in time_caveat("MJD 57753.99999")


def test_an_imported_trigger_keeps_its_met(tmp_path):
    times = ["2016-12-31 23:59:59.999999", "2016-12-31 23:59:60.3", "2016-12-31 23:59:60.8", "2017-01-01 00:00:00.1"]
    pd.DataFrame({"trigtime": times, "ra": 1.0, "dec": 2.0}).to_csv(tmp_path / "triggers.csv", index=False)
    met = read_triggers(tmp_path / "triggers.csv")["met"]
    assert list(met - LEAP_MET) == pytest.approx([-1e-6, 0.3, 0.8, 1.1], abs=2e-7)
    assert _utc(utc_from_met(met[2]), met[2]) == "2016-12-31 23:59:60.800"
    assert _utc(utc_from_met(met[2])) == "2016-12-31 23:59:60"
