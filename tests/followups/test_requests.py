from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from magnetrawl.errors import InputError
from magnetrawl.followups import FollowUpRequest, read_followup_requests, single_request
from magnetrawl.sources import read_magnetars

MAGNETARS = read_magnetars()
ISO = "2020-04-28T14:34:24.4"
FRB = datetime(2020, 4, 28, 14, 34, 24, 400000, UTC)


@pytest.fixture(autouse=True)
def present(monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_NOW", "2026-01-01")


@pytest.fixture
def read(tmp_path):
    def written_and_read(text, encoding="utf-8"):
        (tmp_path / "frbs.csv").write_text(text, encoding)
        return read_followup_requests(tmp_path / "frbs.csv", MAGNETARS)

    return written_and_read


def one(**row):
    return read_followup_requests([{"time": ISO} | row], MAGNETARS)[0]


@pytest.mark.parametrize(
    "text",
    [
        f"name,time,ra_deg,dec_deg,after_s\nA,{ISO},30,-4.5,2\n",
        "name,time,ra_deg,dec_deg,after_s\nA,20/04/28 14:34:24.4,30,-4.5,2\n",
        "My bursts\n\nTNS Name;Date;Time (UT);RA;Dec;After [ms];Notes\nA;28.04.2020;14:34:24,4;30;−4,5;2000;é\n",
        "name\ttime\tra\tdec\tafter\n\tMET\thourangle\tdeg\ts\nA\t609777269.4\t2\t-4.5\t2\n",
        "Name|Time (GPS)|RA (J2000)|Dec (J2000)|after_ms\nA|1272119682.4|02:00:00|-04:30:00|2000",
        f'id,mjd,utc,raj2000,dej2000,after_s,notes\nA,58967.6,{ISO},30,-4.5,2,"two\nlines"\n',
    ],
)
def test_a_table_as_people_save_it(read, text):
    (request,) = read(text, "utf-16")
    assert (request.name, request.time, request.error) == ("A", FRB, None)
    assert (request.ra_deg, request.dec_deg, request.after_s) == pytest.approx((30, -4.5, 2))


@pytest.mark.parametrize(
    "time",
    [ISO, FRB, pd.Timestamp(FRB).tz_convert("Asia/Tokyo"), np.datetime64(ISO), Time(ISO).tt, 609777269.4],
    ids=lambda time: type(time).__name__,
)
def test_times_in_memory(time):
    for table in ([{"time": time}], {"time": [time]}, pd.DataFrame({"Time": [time]})):
        assert read_followup_requests(table, MAGNETARS) == [FollowUpRequest("row 1", FRB)]


def test_astropy_and_parquet(tmp_path):
    expected = [FollowUpRequest("A", FRB, 0.5, ra_deg=30, dec_deg=-4.5)]
    columns = {"name": [b"A"], "time": Time([ISO]), "before": [500] * units.ms, "dm": MaskedColumn([1], mask=[True])}
    for kind in (Table, QTable):
        table = kind(columns | {"position": SkyCoord([30], [-4.5], unit="deg")})
        assert read_followup_requests(table, MAGNETARS) == expected
    frame = pd.DataFrame({"name": ["A"], "time": FRB, "before_s": 0.5, "ra": 30, "dec": -4.5, "dm": np.nan})
    frame.set_index("name").to_parquet(tmp_path / "frbs.parquet")
    assert read_followup_requests(tmp_path / "frbs.parquet", MAGNETARS) == expected
    assert read_followup_requests([], MAGNETARS) == []


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,soon", "time is 'soon'"),
        ("A,", "time is empty"),
        ("A,2030-01-01 01:00", "in the future"),
        ("A,2004-12-27 21:30", "before Fermi's launch"),
        ("A,2020-04-28", "no time of day"),
        ("A,58967", "no time of day"),
        (f"A,{ISO},30", "ra is '30': a position needs dec too"),
        (f"A,{ISO},30,95", "dec is '95'"),
        (f"A,{ISO},30,5,SGR 1935", "source is 'SGR 1935': lies 9"),
        (f"A,{ISO},,,SGR 1953+2154", "the nearest name is SGR 1935+2154"),
        (f"A,{ISO},,,SGR 180", "SGR 1801-23 or SGR 1808-20 or SGR 1806-20"),
        (f"A,{ISO},,,,-1", "before_s is '-1'"),
        (f"A,{ISO},,,,0,0", "the window is empty"),
        (f"A,{ISO},,,,90000", "give a position, or search `days`"),
        (f'A,{ISO},,,,"1,500"', "thousands or decimals"),
        (f"A,{ISO},,,,,,300", "dm is '300': needs frequency_mhz"),
        (f"A,{ISO},,,,,,,surplus", "'surplus' beyond the header's last column"),
        (f'"A,{ISO}', "unclosed quotation mark"),
    ],
)
def test_a_bad_row_does_not_affect_the_others(read, row, message):
    good = f'"B",{ISO},30.5,5,,2'
    first, second, third, fourth = read(f"name,time,ra,dec,source,before_s,after_s,dm\n{row}\n{good}\n{row}\n{good}\n")
    assert second == fourth == FollowUpRequest("B", FRB, 2, ra_deg=30.5, dec_deg=5)
    for line, bad in ((2, first), (4, third)):
        assert bad.error.startswith(f"line {line}: ")
        assert message in bad.error
        assert bad.days == []


def test_a_bad_row_keeps_a_time_that_can_be_read():
    assert one(ra=400, dec=0).time == FRB
    assert one(time=pd.NaT) == FollowUpRequest("row 1", None, error="row 1: time is empty")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"A,{ISO}\n", "has no header line with a column time or mjd or date or name$"),
        ("name,ra,dec\nA,1,2\n", "has no column time"),
        (f"time,befor_s\n{ISO},2\n", "should it be before_s"),
        (f"time,sorce\n{ISO},2\n", "should it be source"),
        (f"name,time (TDB)\nA,{ISO}\n", "has the unit 'tdb'"),
        (f"time,after (keV)\n{ISO},2\n", "has the unit 'keV'"),
    ],
)
def test_a_bad_table_names_its_file(read, text, cause):
    with pytest.raises(InputError, match=f"frbs.csv: .*{cause}"):
        read(text)


@pytest.mark.parametrize("typed", ["sgr1935+2154", "SGR J1935+2154", "SGR 1935", "J1935+2154", "sgr_1935 2154"])
def test_sources_as_typed(typed):
    request = one(source=typed, ra=293.7, dec=21.9)
    assert (request.source, request.ra_deg, request.dec_deg) == ("SGR 1935+2154", 293.7333, 21.8967)


def test_every_magnetar_is_found():
    table = {"time": [ISO] * (len(MAGNETARS) + 1), "source": [*MAGNETARS["name"], "1E 1547−5408"]}
    assert [each.source for each in read_followup_requests(table, MAGNETARS)] == [*MAGNETARS["name"], "1E 1547.0-5408"]


@pytest.mark.parametrize("frequency", [{"frequency_mhz": 400}, {"freq_ghz": 0.4}, {"Frequency (GHz)": 0.4}])
def test_dispersion(frequency):
    request = one(**{"DM (pc cm-3)": 332.7}, **frequency)
    assert request.dispersion_delay_s == pytest.approx(8.62693, abs=1e-5)
    assert (FRB - request.time).total_seconds() == pytest.approx(8.62693, abs=1e-5)
    assert one(dm=332.7, frequency_mhz=np.inf).time == FRB
    assert "is it in GHz?" in one(dm=332.7, frequency=1.4).error


def test_long_windows():
    assert one(time=date(2020, 4, 28), before_s=0, after_s=86400).days == [date(2020, 4, 28)]
    days = one(source="SGR 1935", before_s=1e9, after_s=1e9).days
    assert (days[0], days[-1]) == (date(2008, 6, 11), date(2025, 12, 31))


def test_the_column_sets_the_order_of_a_date_and_an_ambiguous_one_is_logged(read, caplog):
    requests = read("time\n04/05/2020 01:00\n28/04/2020 01:00\n99/99/2020 01:00\n13/05/20 01:00\n")
    assert requests[0].days == [date(2020, 5, 4)]
    assert "13/05/20 is read as a GCN's" in caplog.text


def test_the_command_line():
    request = single_request(time="20/04/28 14:34:24.4", ra="2h00m00s", dec="-4.5", before_s="0", magnetars=MAGNETARS)
    assert request == FollowUpRequest("2020-04-28T14:34:24.400", FRB, 0, ra_deg=30, dec_deg=-4.5)
    for typed, message in [
        ({"time": "soon"}, "TIME: is 'soon'"),
        ({"ra": "30"}, "--ra: is '30': a position needs --dec"),
        ({"source": "Crab"}, "--source: is 'Crab'"),
        ({"after_s": "-1"}, "--after: is '-1'"),
    ]:
        with pytest.raises(InputError, match=message):
            single_request(**{"time": ISO} | typed, magnetars=MAGNETARS)
