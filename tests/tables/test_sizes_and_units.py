import os

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from magnetrawl import InputError
from magnetrawl.sources import read_magnetars, read_overrides
from magnetrawl.tables.user_input import _csv, _limits
from magnetrawl.triggers import read_gbm_catalog, read_triggers
from magnetrawl.triggers.catalogs import _import

HEADER, ROW = "trigtime,duration,ra,dec,snr,classification", "2020-04-27 18:26:20.5,0.25,270,-45,9,SGR3"


def read_mine(path):
    return read_overrides(path, read_magnetars())


def written(tmp_path, *lines):
    (tmp_path / "mine.csv").write_text("\n".join(lines) + "\n")
    return tmp_path / "mine.csv"


@pytest.mark.parametrize(
    ("read", "name", "megabytes", "limit"),
    [
        (read_triggers, "big.csv", 840, 750),
        (read_triggers, "big.parquet", 840, 750),
        (read_gbm_catalog, "big.csv", 840, 750),
        (read_magnetars, "big.csv", 51, 50),
        (read_mine, "big.csv", 51, 50),
    ],
)
def test_a_huge_file_is_refused_unread(tmp_path, read, name, megabytes, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate(megabytes * 10**6)
    with pytest.raises(InputError, match=f"{name}: is too large: it has {megabytes} MB, and the limit .* {limit} MB"):
        read(tmp_path / name)


def test_pipes_endless_lines_and_too_many_rows_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(InputError, match="a pipe"):
        read_triggers(tmp_path / "pipe.csv")
    with pytest.raises(InputError, match="line 2: has more than 1,000,000 characters"):
        read_triggers(written(tmp_path, HEADER, "1," * 1_100_000))
    with pytest.raises(InputError, match="rows, and the limit for such a table is 3,000,000"):
        read_triggers(written(tmp_path, HEADER, "1\n" * 3_000_001))


def test_parquet_that_expands_is_refused(tmp_path, monkeypatch):
    pq.write_table(pa.table({"trigtime": np.zeros(_limits.MAX_ROWS + 1, "M8[us]")}), path := tmp_path / "small.parquet")
    with pytest.raises(InputError, match="3,000,001 rows"):
        read_triggers(path)
    monkeypatch.setattr(_import, "MAX_TRIGGER_BYTES", 10**6)
    for text in (plain := pa.repeat("x" * 1000, 2000), plain.dictionary_encode()):
        pq.write_table(pa.table({"trigtime": np.arange(2000).astype("M8[s]"), "classification": text}), path)
        with pytest.raises(InputError, match="unpacks to at least 1 MB"):
            read_triggers(path)


def test_reading_in_parts_changes_nothing(tmp_path, monkeypatch):
    # Only the last date tells that the day comes first, and only some parts have a class.
    rows = [f"{day:02d}/04/2020 10:00:00.5,0.25,270,-45,{day},{'SGR3' * (day > 6)}" for day in range(1, 14)]
    whole = read_triggers(written(tmp_path, HEADER, *rows))
    assert list(whole["trigtime"].dt.day) == list(whole["snr"]) == list(range(1, 14))
    monkeypatch.setattr(_csv, "_CELLS_AT_ONCE", 10)
    pd.testing.assert_frame_equal(read_triggers(tmp_path / "mine.csv"), whole)
    with pytest.raises(InputError, match="line 15: dec is '-95'"):
        read_triggers(written(tmp_path, HEADER, *rows, ROW.replace("-45", "-95")))


@pytest.mark.parametrize(
    "lines",
    [
        [HEADER, "UTC,s,deg,deg,sigma,", ROW],
        [HEADER, "", "(YYYY-MM-DD hh:mm:ss),[sec],Degrees (J2000),°,-,text", "---,---,---,---,---,---", ROW],
        [HEADER, "ISO 8601,S,h:m:s,d:m:s,1,", "2020-04-27 18:26:20.5,0.25,18:00:00,-45:00:00,9,SGR3"],
        [HEADER, ",ms,hourangle,arcmin,,", "2020-04-27 18:26:20.5,250,18,-2700,9,SGR3"],
        [HEADER, "# ,ms,h,deg,,", "2020-04-27 18:26:20.5,250,18,-45,9,SGR3"],
        [HEADER, "# in s, as usual", ROW],
        [HEADER, ",,rad,rad", f"2020-04-27 18:26:20.5,0.25,{1.5 * np.pi},{-np.pi / 4},9,SGR3"],
        [HEADER.replace("duration", "Duration [ms]"), ROW.replace("0.25", "250")],
    ],
)
def test_units_are_skipped_or_converted(tmp_path, lines):
    expected = read_triggers(written(tmp_path, HEADER, ROW))
    pd.testing.assert_frame_equal(read_triggers(written(tmp_path, *lines)), expected)


def test_the_other_tables_take_units_too(tmp_path):
    magnetars = read_magnetars(written(tmp_path, "name,ra,dec", ",hourangle,deg", "SGR 1806-20,18.1,-20.4"))
    assert magnetars["ra"].item() == pytest.approx(271.5)
    lines = "start,ra,dec,radius,association", "UTC,deg,deg,arcmin,", "2020-04-27,270,-20,300,unassociated"
    assert read_mine(written(tmp_path, *lines))["radius_deg"].item() == pytest.approx(5)
    header = "trigger_name,trigger_time,ra,dec,trigger_type,trigger_timescale,localization_source"
    catalog = read_gbm_catalog(written(tmp_path, header, ",mjd,deg,deg,,s,", "bn200427768,58966.768,1,2,SGR,0.016,GBM"))
    assert catalog["duration"].item() == pytest.approx(0.016)


@pytest.mark.parametrize(
    ("units", "row", "message"),
    [
        ("UTC,keV,deg,deg,,", ROW, "line 2: duration has the unit 'keV': should be s"),
        ("UTC,frames,deg,deg,,", ROW, "line 2: duration has the unit 'frames'"),
        ("TT,s,deg,deg,,", ROW, "line 2: trigtime has the unit 'TT': should be UTC"),
        ("UTC+2,s,deg,deg,,", ROW, "line 2: trigtime has the unit"),
        ("UTC,s,deg (B1950),deg,,", ROW, "line 2: ra has the unit"),
        ("UTC,s,deg,deg,count,", ROW, "line 2: snr has the unit 'count'"),
        ("UTC,s,rad,deg,,", ROW, "line 3: ra is '270': should be a right ascension"),
        ("UTC,s,deg,deg,,", ROW.replace("270", "18:00:00"), "line 3: ra .*not written in the unit"),
        (",s,,,,", ",ms,,,,", "line 3: duration is given two units"),
        ("soon,s,270,-45,,", ROW, "line 2: duration is 's': should be a number"),
    ],
)
def test_other_units_are_refused_by_name(tmp_path, units, row, message):
    with pytest.raises(InputError, match=message):
        read_triggers(written(tmp_path, HEADER, units, row))


def test_a_mark_for_thousands_is_not_taken_for_a_decimal_one(tmp_path):
    with pytest.raises(InputError, match=r"line 2: snr is '1,024': .*thousands"):
        read_triggers(written(tmp_path, HEADER, ROW.replace(",9,", ',"1,024",')))
    header, row = (line.replace(",", ";").replace(".", ",") for line in (HEADER, ROW))
    with pytest.raises(InputError, match=r"line 2: snr is '1\.024': .*thousands"):
        read_triggers(written(tmp_path, header, row.replace(";9;", ";1.024;")))
    assert read_triggers(written(tmp_path, header, row.replace(";9;", ";9,024;")))["snr"].item() == 9.024
