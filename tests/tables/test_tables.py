import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from magnetrawl import InputError, __version__, tables
from magnetrawl.config import parse_settings
from magnetrawl.tables import CATALOG, SURVIVORS, TRIGGERS, read_table, read_tables, tables_page, write_table
from tests.support.workflow import ROOT


def test_files_carry_versions_units_and_descriptions(tmp_path):
    write_table(tmp_path / "t.parquet", CATALOG, [])
    schema = pq.read_schema(tmp_path / "t.parquet")
    assert (schema.metadata[b"format_version"], schema.metadata[b"magnetrawl_version"]) == (b"1", __version__.encode())
    assert schema.field("duration").metadata[b"unit"] == b"s"
    assert all(field.metadata[b"description"] for field in schema)
    assert len(set(schema.names)) == len(schema.names)


def _descriptions(path):
    return {field.name: field.metadata[b"description"].decode() for field in pq.read_schema(path)}


def test_descriptions_state_the_runs_settings_and_else_the_defaults(tmp_path):
    changed = {"spectra": {"fluence_band_kev": [10, 1000]}, "followup_search": {"confidence": 0.955}}
    changed["slices"] = {"band_kev": [20, 500]}
    settings, path, written = parse_settings(changed).model_dump(mode="json"), tmp_path / "t.parquet", {}
    for table in (each for name in dir(tables) if isinstance(each := getattr(tables, name), tables.Table)):
        write_table(path, table.with_settings(settings), [])
        written |= {(table.name, name): text for name, text in _descriptions(path).items()}
        assert all(field.metadata.keys() == {b"unit", b"description"} for field in pq.read_schema(path))
    assert written["followups", "fluence_limit"].startswith("95.5% limit")
    for key in (("catalog", "fluence_ottb"), ("exposure", "fluence_50"), ("source_bursts", "energy")):
        assert "10–1000 keV" in written[key]
    # Simulated bursts have a band of their own.
    assert {table for (table, _), text in written.items() if "8–200" in text} == {"truth", "injections"}
    assert [key for key, text in written.items() if "{" in text or "band of the settings" in text] == []

    write_table(path, CATALOG, [])
    assert "8–200 keV" in _descriptions(path)["fluence"]
    with pytest.raises(KeyError, match="spectra"):
        CATALOG.with_settings({})


def test_the_catalogs_descriptions_suit_a_machine_readable_table():
    # Descriptions are wrapped. Astropy may take a line that begins with a number and three words for a new column.
    like_a_column = re.compile(r"\s(\d+\s*[-–])?\s*\d+\s+[\w.]+\s+\S+\s+\S+")
    for field in CATALOG.columns:
        description = field.metadata[b"description"].decode().replace("`", "")
        assert not like_a_column.search(description), field.name
        # The export spells out these few characters, and would turn others into question marks.
        assert re.sub("[σµ–−]", "", description).isascii(), field.name


def test_what_was_not_measured_is_null(tmp_path):
    write_table(tmp_path / "t.parquet", TRIGGERS, TRIGGERS.completed([{"snr": 8.0, "pbat": np.nan}]))
    assert pq.read_table(tmp_path / "t.parquet", columns=["snr", "pbat", "bat_snr"]).to_pylist() == [
        {"snr": 8.0, "pbat": None, "bat_snr": None}
    ]


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"cut": "a", "on_time": 1, "slid": 0, "slide": 0}, "survivors has no column slide"),
        ({"cut": "a", "on_time": 1}, "survivors lack slid"),
    ],
)
def test_a_wrong_or_missing_column_is_an_error_and_writes_nothing(tmp_path, row, message, as_frame):
    with pytest.raises(ValueError, match=message):
        write_table(tmp_path / "t.parquet", SURVIVORS, pd.DataFrame([row]) if as_frame else [row])
    assert not list(tmp_path.iterdir())


def test_one_incomplete_row_among_complete_rows_is_an_error():
    with pytest.raises(ValueError, match="lack slid"):
        SURVIVORS.to_arrow([{"cut": "a", "on_time": 1, "slid": 0}, {"cut": "b", "on_time": 1}])


def test_optional_columns_may_be_left_out_in_writing_and_in_reading(tmp_path):
    rows = TRIGGERS.completed([{"snr": 8.0}]).drop(columns="pbat")
    assert TRIGGERS.to_frame(rows)["pbat"].isna().all()
    write_table(tmp_path / "t.parquet", TRIGGERS, rows)
    with pytest.raises(InputError, match=r"t\.parquet: is not a table of survivors: it lacks cut, on_time, slid"):
        read_tables([tmp_path / "t.parquet"], SURVIVORS)


def test_triggers_have_the_columns_of_the_authors_table(real_data):
    with (real_data / "catalogs/perera_et_al_2026_gbm_grb_catalog.csv").open() as file:
        assert set(file.readline().strip().split(",")) <= set(TRIGGERS.names)


@pytest.mark.parametrize(("metadata", "message"), [({"format_version": "99"}, "newer"), ({}, "no format version")])
def test_foreign_tables_are_refused(tmp_path, metadata, message):
    pq.write_table(pa.table({"a": [1]}).replace_schema_metadata(metadata), tmp_path / "t.parquet")
    with pytest.raises(InputError, match=rf"t\.parquet: .*{message}"):
        read_table(tmp_path / "t.parquet")


def test_tables_page_is_current():
    assert (ROOT / "docs/tables.md").read_text() == tables_page(), "run `make reference-pages`"
