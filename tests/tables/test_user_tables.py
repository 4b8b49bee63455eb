import re

import pandas as pd
import pytest
from hypothesis import given, strategies as st

from magnetrawl import InputError
from magnetrawl.rates import read_distances
from magnetrawl.sources import read_magnetars, read_overrides
from magnetrawl.sources.known._tables import read_xray_binaries
from magnetrawl.tables import TRIGGERS, parse_dec_deg, parse_number, parse_ra_deg, parse_utc, write_table
from magnetrawl.triggers import read_triggers


def read_mine(path):
    return read_overrides(path, read_magnetars()).reset_index(drop=True)


SAMPLES = {
    read_triggers: "trigtime,duration,ra_max,dec_max\n"
    "2020-04-27 18:26:20.5,0.1,293.5,21.5\n2020-05-01 00:00:01,0.2,1.5,-2.5\n",
    read_magnetars: "name,ra_deg,dec_deg\nSGR 1806-20,272.1625,-20.4111\nSGR 1935+2154,293.7333,21.8967\n",
    read_xray_binaries: "name,ra_deg,dec_deg,outburst_start,outburst_end\n"
    "GX 1,1.5,-2.5,2020-04-27,2020-05-01\nGX 2,3.5,4.5,,\n",
    read_mine: "start,end,ra_deg,dec_deg,association\n2020-04-27,2020-05-01,272.5,-20.5,SGR 1806-20\n",
}
DATE = r"(\d{4})-(\d\d)-(\d\d)"
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "upper-case header": lambda text: re.sub(r"^.*", lambda line: line[0].upper(), text).encode(),
    "blank rows": lambda text: text.replace("\n", "\r\n,,\r\n\r\n").encode(),
    "title line": lambda text: f"Mes données, version 2\n\n{text}".encode("cp1252"),
    "typographic minus": lambda text: text.replace("-", "−").encode(),
    "day first": lambda text: re.sub(DATE, r"\3/\2/\1", text).encode(),
    "month first": lambda text: re.sub(DATE, r"\2/\3/\1", text).encode(),
    "dots": lambda text: re.sub(DATE, r"\3.\2.\1", text).encode(),
    "month names": lambda text: text.replace("2020-04-27", "27 Apr 2020").replace("2020-05-01", "2020-May-01").encode(),
}


@pytest.mark.parametrize("read", SAMPLES)
@pytest.mark.parametrize("way", SAVED_AS)
def test_the_way_a_table_is_saved_changes_nothing(tmp_path, read, way):
    (tmp_path / "plain.csv").write_text(SAMPLES[read])
    (tmp_path / "saved.csv").write_bytes(SAVED_AS[way](SAMPLES[read]))
    pd.testing.assert_frame_equal(read(tmp_path / "saved.csv"), read(tmp_path / "plain.csv"))


@pytest.mark.parametrize(
    ("read", "old", "new", "message"),
    [
        (read_triggers, "0.1", "fast", r"line 2: duration is 'fast': should be a number"),
        (read_triggers, "0.1", "0,1", r"line 2: has more values than the header"),
        (read_triggers, "0.1", "-1", r"line 2 has a duration that is not positive"),
        (read_triggers, "2020-04-27", "04/05/2020", r"line 2: .*with the day or with the month"),
        (read_triggers, "2020-04-27 18:26:20.5", "26:20.5", r"line 2: trigtime"),
        (read_triggers, "2020-04-27 18:26:20.5", "43948.768", r"line 2: .*neither a date nor"),
        (read_triggers, "2020-04-27 18:26:20.5", "2020-05-01T02:00:01+02:00", r"line 3 has the same time"),
        (read_triggers, "trigtime", "when", r"no header line with a column trigtime"),
        (read_magnetars, "-20.4111", "-120", r"line 2: dec_deg .*declination"),
        (read_magnetars, "SGR 1935+2154", "sgr 1806−20", r"line 3: .*listed twice"),
        (read_magnetars, "dec_deg", "latitude", r"has no column dec_deg"),
        (read_xray_binaries, "2020-05-01", "2019-05-01", r"line 2: outburst_end is before"),
        (read_xray_binaries, "outburst_start", "outburst_strat", r"should it be outburst_start"),
        (read_mine, "1806-20", "1806-21", r"line 2: association .*the nearest is SGR 1806-20"),
    ],
)
def test_mistakes_name_the_file_the_line_and_the_cause(tmp_path, read, old, new, message):
    (tmp_path / "mine.csv").write_text(SAMPLES[read].replace(old, new))
    with pytest.raises(InputError, match=r"mine\.csv: .*" + message):
        read(tmp_path / "mine.csv")


@pytest.mark.parametrize("label", ["Total", "TOTAL:", "Grand total", "Sum"])
@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_xray_binaries, "name,ra,dec,outburst_start\nGX 1,1.5,-2.5,\nGX 2,3.5,4.5,\n{},5.0,2.0,\n"),
        (read_distances, "source,distance\nSGR 1806-20,8.7\nSGR 1935+2154,6.6\n{},15.3\n"),
        (read_magnetars, "main_id,ra,dec\nA 1,1.5,-2.5\nA 2,3.5,4.5\n{},5.0,2.0\n"),
        (read_triggers, SAMPLES[read_triggers] + "{},0.3,295,19\n"),
        (read_mine, SAMPLES[read_mine] + "\n{},,272.5,-20.5,\n"),
    ],
    ids=["binaries", "distances", "magnetars", "triggers", "overrides"],
)
def test_a_spreadsheets_row_of_totals_is_refused(tmp_path, read, text, label):
    (tmp_path / "mine.csv").write_text(text.format(label))
    with pytest.raises(InputError, match=rf"mine\.csv: line 4: \w+ is '{label}'"):
        read(tmp_path / "mine.csv")


def test_a_name_that_only_begins_like_a_total_is_a_source(tmp_path):
    (tmp_path / "mine.csv").write_text("name,distance,reference\nSumatra 1,8.7,mean\nTotal 2,6.6,Total\n")
    assert list(read_distances(tmp_path / "mine.csv")["name"]) == ["Sumatra 1", "Total 2"]


@given(st.floats(allow_nan=False, allow_infinity=False), st.datetimes(pd.Timestamp("2008").to_pydatetime()))
def test_numbers_and_times_survive_being_written(value, time):
    assert parse_number(repr(value).replace(".", ",")) == value
    assert parse_utc(f"{time:%Y/%m/%d %H:%M:%S.%f} UTC").replace(tzinfo=None) == time


def test_sexagesimal_angles_and_mjd():
    assert parse_ra_deg("19 34 55.6") == pytest.approx(293.7317, abs=1e-4)
    assert parse_dec_deg("-00:30:00") == -0.5
    assert f"{parse_utc('58966.5'):%F %T}" == "2020-04-27 12:00:00"


def test_real_tables_and_our_own_parquet(real_data, tmp_path):
    path = real_data / "catalogs/perera_et_al_2026_gbm_grb_catalog.csv"
    imported, published = (
        read_triggers(path),
        pd.read_csv(path).sort_values("trigtime", ignore_index=True),
    )
    for name in published.select_dtypes("number"):
        pd.testing.assert_series_equal(imported[name], published[name], check_dtype=False)
    assert imported["area90_deg2"].notna().equals(published["ra_err_plus"].notna())

    catalog = read_triggers(real_data / "catalogs/gbm_trigger_catalog.csv")
    assert (len(catalog), (catalog["classification"] == "SGR").sum()) == (12319, 674)
    write_table(tmp_path / "imported.parquet", TRIGGERS, catalog)
    pd.testing.assert_frame_equal(read_triggers(tmp_path / "imported.parquet"), catalog)


def test_a_first_row_of_ones_is_no_row_of_units(tmp_path):
    (tmp_path / "mine.csv").write_text("name,ra_deg,dec_deg\nA,1,1\n")
    assert read_magnetars(tmp_path / "mine.csv").to_numpy().tolist() == [["A", 1, 1]]
