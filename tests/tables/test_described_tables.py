"""Users' tables in formats with their own metadata (units, time scales, frames), and the ways to misread them."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time

from magnetrawl.catalog import write_csv, write_fits, write_mrt, write_votable
from magnetrawl.errors import InputError
from magnetrawl.followups import read_followup_requests
from magnetrawl.rates import read_distances
from magnetrawl.sources import read_magnetars, read_overrides
from magnetrawl.sources.known._tables import read_xray_binaries
from magnetrawl.tables import CATALOG, write_table
from magnetrawl.triggers import read_gbm_catalog, read_triggers

MAGNETARS = read_magnetars()
ISO, MET = "2020-04-28T14:34:24.4", 609777269.4
FRB = datetime(2020, 4, 28, 14, 34, 24, 400000, UTC)
MJD = 58967 + 52464.4 / 86400
MJD_TT = MJD + 69.184 / 86400
FORMATS = {"ecsv": "ascii.ecsv", "fits": "fits", "vot": "votable", "mrt": "ascii.mrt", "parquet": "parquet"}
WITH_OBJECTS = ["ecsv", "fits", "parquet"]
# SGR 1806-20, whose declination is negative.
POSITION = SkyCoord([272.1625], [-20.4111], unit="deg")
HOURS = {"ra": [272.1625 / 15] * units.hourangle, "dec": POSITION.dec.rad * units.rad}
RADIANS = HOURS | {"ra": POSITION.ra.rad * units.rad}
FERMI = {"TIMESYS": "TT", "MJDREFI": 51910, "MJDREFF": 7.428703703703703e-4}


@pytest.fixture
def saved(tmp_path):
    def save(columns, kind="ecsv", **meta):
        path = tmp_path / f"mine.{kind}"
        if isinstance(columns, str):
            path.write_text(columns)
        else:
            Table(columns, meta=meta).write(path, format=FORMATS[kind], overwrite=True)
        return path

    return save


def only_request(table):
    (request,) = read_followup_requests(table, MAGNETARS)
    return request


def assert_right(request, *, localized=False):
    assert request.error is None
    assert request.met == pytest.approx(MET, abs=1e-4)
    if localized:
        assert (request.ra_deg, request.dec_deg) == pytest.approx((272.1625, -20.4111), abs=1e-4)


def votable(systems, fields, *cells):
    row = "".join(f"<TD>{cell}</TD>" for cell in cells)
    table = f"<TABLE>{fields}<DATA><TABLEDATA><TR>{row}</TR></TABLEDATA></DATA></TABLE>"
    return f'<?xml version="1.0"?>\n<VOTABLE version="1.4"><RESOURCE>{systems}{table}</RESOURCE></VOTABLE>'


@pytest.mark.parametrize("kind", FORMATS)
def test_every_table_keeps_its_units(saved, kind):
    # The other formats have no unit for hours of angle.
    position = HOURS if kind in ("ecsv", "parquet") else RADIANS
    blank = MaskedColumn([7.0, 7.0], mask=[True, False])
    two = {name: np.repeat(values, 2) for name, values in position.items()}
    columns = {"name": ["#2", "B"], "time": [ISO] * 2, "before": [500, 500] * units.ms, "after_s": blank}
    first, second = read_followup_requests(saved(columns | two, kind), MAGNETARS)
    assert_right(first, localized=True)
    assert (first.name, first.before_s, first.after_s, second.after_s) == ("#2", 0.5, 1, 7)

    trigger = read_triggers(saved({"trigtime": [ISO], "duration": [500] * units.ms} | position, kind)).iloc[0]
    assert list(trigger[["met", "duration", "ra_max"]]) == pytest.approx([MET, 0.5, 272.1625], abs=1e-4)
    binary = read_xray_binaries(saved({"name": ["GX"], "outburst_start": [58967] * units.d} | position, kind)).iloc[0]
    assert (binary["ra"], binary["start"].day) == pytest.approx((272.1625, 28))
    distances = read_distances(saved({"name": ["A"], "distance": [8700] * units.pc}, kind))
    assert distances["distance_kpc"].item() == pytest.approx(8.7)
    columns = {"start": [ISO], "association": ["unassociated"], "radius": [30] * units.arcmin}
    override = read_overrides(saved(columns | position, kind), MAGNETARS).iloc[0]
    assert (override["ra"], override["radius_deg"]) == pytest.approx((272.1625, 0.5))
    columns = {"trigger_name": ["bn1"], "trigger_time": [MJD] * units.d, "trigger_type": ["SGR"]}
    columns |= {"localization_source": ["GBM"], "trigger_timescale": [0.016] * units.s}
    listed = read_gbm_catalog(saved(columns | position, kind)).iloc[0]
    assert list(listed[["met", "duration", "catalog_ra"]]) == pytest.approx([MET, 0.016, 272.1625], abs=1e-4)


@pytest.mark.parametrize("kind", WITH_OBJECTS)
@pytest.mark.parametrize(("scale", "frame"), [("tt", "galactic"), ("tai", "fk4"), ("utc", "icrs")])
def test_time_and_skycoord_columns(saved, kind, scale, frame):
    time, position = getattr(Time([ISO]), scale), POSITION.transform_to(frame)
    assert_right(only_request(saved({"time": time, "where": position}, kind)), localized=True)
    trigger = read_triggers(saved({"trigtime": time, "where": position}, kind)).iloc[0]
    assert (trigger["trigtime"], trigger["ra_max"]) == (FRB, pytest.approx(272.1625))
    assert read_magnetars(saved({"name": ["A"], "where": position}, kind))["dec"].item() == pytest.approx(-20.4111)


@pytest.mark.parametrize("kind", WITH_OBJECTS)
def test_a_masked_time_is_an_empty_one(saved, kind):
    times = Time([ISO, ISO]).tt.copy()
    times[0] = np.ma.masked
    first, second = read_followup_requests(saved({"name": ["A", "B"], "time": times}, kind), MAGNETARS)
    assert first.error == "row 1: time is empty"
    assert_right(second)


@pytest.mark.parametrize(
    ("column", "meta"),
    [
        (Column([MET], "TIME", unit="s"), FERMI),
        (Column([MET - 100], "TIME"), FERMI | {"TIMEZERO": 100.0}),
        (Column([MET + 64.184 - 3287 * 86400], "TIME", unit="s"), {"TIMESYS": "TT", "MJDREF": 55197.0}),
        (Column([52464.4], "TIME", unit="s"), {"MJDREF": 58967.0}),
        (Column([MJD - 58000], "TIME", unit="d"), {"MJDREF": 58000.0}),
        (Column([MJD_TT], "MJD", unit="d"), FERMI),
        (Column([MJD + 37 / 86400 + 2400000.5], "JD"), {"TIMESYS": "TAI"}),
        (Column(["2020-04-28T14:34:42.4"], "TIME"), {"TIMESYS": "GPS"}),
        (Column([ISO], "UTC"), FERMI),
        (Column([MJD_TT], "time", description="Modified Julian date (TT)"), {}),
        (Column([MJD_TT], "mjd_tt"), {}),
    ],
)
def test_time_scales_and_origins(saved, column, meta):
    assert_right(only_request(saved([column], "fits", **meta)))
    assert_right(only_request(Table([column], meta=meta)))
    if column.name.lower() == "time":
        triggers = read_triggers(saved({"trigtime": column}, "fits", **meta))
        assert triggers["met"].item() == pytest.approx(MET, abs=1e-4)


@pytest.mark.parametrize(
    ("columns", "meta", "cause"),
    [
        ({"time": Time([ISO]).tdb}, {}, "in TDB, which usually means barycentric"),
        ({"time": [MET]}, FERMI | {"TIMESYS": "TDB"}, "in TDB"),
        ({"time": [MET]}, FERMI | {"TIMEREF": "SOLARSYSTEM"}, "reference position SOLARSYSTEM"),
        ({"time": [MET]}, FERMI | {"TELESCOP": "SWIFT", "CLOCKAPP": False}, "Swift's clock"),
        ({"time": [MET]}, {"TIMESYS": "TT"}, "no MJDREF"),
        ({"BJD": [MJD + 2400000.5]}, {}, "barycentric"),
        ({"mjd": Column([MJD], description="Barycentric arrival time")}, {}, "barycentric"),
        ({"time": [[MJD, MJD]]}, {}, "one value in each row"),
        ({"time": [ISO], "ra": [1], "dec": [2]}, {"EQUINOX": 1975.0}, "frame 1975"),
    ],
)
def test_what_cannot_be_converted_is_named(saved, columns, meta, cause):
    with pytest.raises(InputError, match=f"mine.fits: .*{cause}"):
        only_request(saved(columns, "fits", **meta))


def test_an_unused_barycentric_column_does_no_harm(saved, caplog):
    assert_right(only_request(saved({"time": [ISO], "bjd": Time([ISO]).tdb, "spectrum": [[1, 2]]})))
    assert_right(only_request({"time": Time([ISO]).tdb}))
    assert "usually means barycentric" in caplog.text


def test_a_votables_systems(saved):
    systems = '<TIMESYS ID="t" timescale="TT" refposition="{}" timeorigin="2455197.5"/><COOSYS ID="c" system="eq_FK4"/>'
    fields = '<FIELD name="time" datatype="double" unit="d" ref="t"/>' + "".join(
        f'<FIELD name="{name}" datatype="double" unit="deg" ref="c" ucd="pos.eq.{axis};meta.main"/>'
        for name, axis in (("alpha", "ra"), ("delta", "dec"))
    )
    cells = MJD_TT - 55197, POSITION.fk4.ra.deg[0], POSITION.fk4.dec.deg[0]
    assert_right(only_request(saved(votable(systems.format("GEOCENTER"), fields, *cells), "xml")), localized=True)
    with pytest.raises(InputError, match="BARYCENTER"):
        only_request(saved(votable(systems.format("BARYCENTER"), fields, *cells), "xml"))


@pytest.mark.parametrize(
    "position",
    [
        {"_RAJ2000": 272.1625, "_DEJ2000": -20.4111},
        {"_RAJ2000": 272.1625, "_DEJ2000": -20.4111, "RAJ2000": "18 08 39.0", "DEJ2000": "-20 24 40"},
        {"RA_ICRS": 272.1625, "DE_ICRS": -20.4111},
        {"ra_hours": 272.1625 / 15, "dec": -20.4111},
        {"RAB1950": POSITION.fk4.ra.deg[0], "DEB1950": POSITION.fk4.dec.deg[0]},
        {"ra": POSITION.fk4.ra.deg[0], "dec": POSITION.fk4.dec.deg[0], "equinox": "B1950"},
        {"GLON": POSITION.galactic.l.deg[0], "GLAT": POSITION.galactic.b.deg[0]},
        {"RAh": 18, "RAm": 8, "RAs": 39.0, "DE-": "-", "DEd": 20, "DEm": 24, "DEs": 40},
    ],
    ids=" ".join,
)
def test_positions_as_catalogs_title_them(saved, position):
    path = saved(pd.DataFrame([{"name": "A", "time": ISO} | position]).to_csv(index=False), "csv")
    assert_right(only_request(path), localized=True)
    assert list(read_magnetars(path).loc[0, ["ra", "dec"]]) == pytest.approx([272.1625, -20.4111], abs=1e-4)


def test_objects_in_a_list_of_rows():
    request = only_request([{"time": Time(ISO).tai, "where": POSITION[0].galactic, "before": 500 * units.ms}])
    assert_right(request, localized=True)
    assert request.before_s == 0.5
    assert only_request(
        QTable({"time": [ISO], "after": Time([ISO]) + 2 * units.s - Time(ISO)})
    ).after_s == pytest.approx(2)


def test_a_float32_or_a_short_mjd(saved, tmp_path, caplog):
    single = np.float32([MJD])
    pd.DataFrame({"mjd": single}).to_parquet(tmp_path / "frame.parquet")
    files = [tmp_path / "frame.parquet", *(saved({"mjd": single}, kind) for kind in ("ecsv", "fits", "vot", "parquet"))]
    for table in (pd.DataFrame({"mjd": single}), [{"mjd": single[0]}], *files):
        assert "is a float32, which holds this time only in steps of 337.5 s" in only_request(table).error
    assert only_request({"mjd": single, "before": [600], "after": [600]}).error is None
    with pytest.raises(InputError, match="trigtime is a float32"):
        read_triggers(saved({"trigtime": single}, "fits"))

    assert "±168.75 s" in only_request({"mjd": single.astype(float)}).caveat
    assert "±43.2 s" in only_request({"mjd": ["58967.607"]}).caveat
    assert "58967.607 has too few digits for its window" in caplog.text
    assert only_request({"mjd": ["58967.60723"]}).caveat is None
    assert only_request({"mjd": ["58967.607"], "before": [60], "after": [60]}).caveat is None


def test_rows_that_begin_with_a_hash(saved, caplog):
    path = saved(f"name,time\n#1,{ISO}\n# a comment\n#N/A,{ISO}\n#FRB,{ISO}\nD,{ISO}\n", "csv")
    assert [each.name for each in read_followup_requests(path, MAGNETARS)] == ["#1", "row 2", "D"]
    assert "line 5 begins with #" in caplog.text
    assert list(read_magnetars(saved("name,ra,dec\nA,1,2\n#2,3,4\n", "csv"))["name"]) == ["A", "#2"]
    assert list(read_magnetars(saved("n,name,ra,dec\n1,A,1,2\n#2,B,3,4\n", "csv"))["name"]) == ["A"]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_is_named(saved, kind):
    path = saved({"name": ["A"] * 500, "ra": [1.0] * 500, "dec": [2.0] * 500}, kind)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].rstrip(b"\n0123456789. "))
    with pytest.raises(InputError, match=f"mine.{kind}: "):
        read_xray_binaries(path)


def test_a_gzipped_file_with_other_tables_first(tmp_path):
    tables = [fits.table_to_hdu(Table(columns)) for columns in ({"START": [0.0]}, {"TIME": [MET]})]
    with gzip.open(tmp_path / "events.gz", "wb") as file:
        fits.HDUList([fits.PrimaryHDU(header=fits.Header(FERMI)), *tables]).writeto(file)
    assert_right(only_request(tmp_path / "events.gz"))


def test_a_votable_is_not_followed_to_another_file(saved, tmp_path):
    data = f'<DATA><BINARY><STREAM href="{(tmp_path / "rows").as_uri()}"/></BINARY></DATA>'
    with pytest.raises(InputError, match="at another address"):
        only_request(saved(f"<VOTABLE><RESOURCE><TABLE>{data}</TABLE></RESOURCE></VOTABLE>", "xml"))


def test_our_exports_come_back(saved, tmp_path):
    text = f"trigtime,duration,amplitude,ra,dec,saturated\n2016-12-31 23:59:60.5,0.25,3,10,-5,\n{ISO},0.5,4,20,5,true\n"
    triggers = read_triggers(saved(text, "csv")).assign(in_leap_second=[True, False])
    catalog = CATALOG.completed(triggers)
    paths = [tmp_path / f"catalog.{kind}" for kind in ("csv", "fits", "mrt", "vot", "parquet")]
    write_csv(paths[0], tmp_path / "columns.csv", CATALOG, catalog)
    for write, path in zip((write_fits, write_mrt, write_votable, write_table), paths[1:], strict=True):
        write(path, CATALOG, catalog)
    for path in paths:
        pd.testing.assert_frame_equal(read_triggers(path), triggers, check_dtype=False, rtol=1e-12)
        requested = [(each.name, each.met, each.ra_deg) for each in read_followup_requests(path, MAGNETARS)]
        assert requested == [(row.trigger_id, pytest.approx(row.met, abs=1e-6), None) for row in triggers.itertuples()]


def test_a_time_at_infinite_frequency_is_not_corrected_again():
    request = only_request({"mjd_400": [MJD + 1e-4], "mjd_inf": [MJD], "dm": [332.7], "frequency": [400.0]})
    assert_right(request)
    assert request.dispersion_delay_s == 0


def test_published_catalogs(real_data):
    path = real_data / "catalogs/chime_frb_catalog_1.csv"
    published, requests = pd.read_csv(path), read_followup_requests(path, MAGNETARS)
    assert [(each.name, each.error) for each in requests] == [(name, None) for name in published["tns_name"]]
    late = Time([each.time for each in requests]) - Time(published["mjd_inf"], format="mjd")
    assert np.abs(late.sec).max() < 1e-5
    np.testing.assert_allclose([(each.ra_deg, each.dec_deg) for each in requests], published[["ra", "dec"]])
    assert [each.name for each in requests if each.caveat] == ["FRB20181030E", "FRB20190110C", "FRB20190406A"]

    binaries = read_xray_binaries(path := real_data / "catalogs/HMXBwebcat_latest.fits")
    np.testing.assert_allclose(binaries["ra"], fits.getdata(path)["RAdeg"])
    assert "Vela X-1" in set(binaries["name"])
