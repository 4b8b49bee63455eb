import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from magnetrawl import InputError, __version__
from magnetrawl.tables import read_table
from magnetrawl.tables._catalog import CATALOG
from magnetrawl.tables._io import write_table
from magnetrawl.tables._reference import tables_page
from magnetrawl.tables._results import TRIGGERS
from tests.support.workflow import ROOT


def test_files_carry_versions_units_and_descriptions(tmp_path):
    write_table(tmp_path / "t.parquet", CATALOG, [])
    schema = pq.read_schema(tmp_path / "t.parquet")
    assert (schema.metadata[b"format_version"], schema.metadata[b"magnetrawl_version"]) == (b"1", __version__.encode())
    assert schema.field("duration").metadata[b"unit"] == b"s"
    assert all(field.metadata[b"description"] for field in schema)
    assert len(set(schema.names)) == len(schema.names)


def test_what_was_not_measured_is_null(tmp_path):
    write_table(tmp_path / "t.parquet", TRIGGERS, [{"snr": 8.0, "pbat": np.nan}])
    assert pq.read_table(tmp_path / "t.parquet", columns=["snr", "pbat", "bat_snr"]).to_pylist() == [
        {"snr": 8.0, "pbat": None, "bat_snr": None}
    ]


def test_triggers_have_the_columns_of_the_authors_table(real_data):
    with (real_data / "catalogs/perera_et_al_2026_gbm_grb_catalog.csv").open() as file:
        assert set(file.readline().strip().split(",")) <= set(TRIGGERS.names)


@pytest.mark.parametrize(("metadata", "message"), [({"format_version": "99"}, "newer"), ({}, "no format version")])
def test_foreign_tables_are_refused(tmp_path, metadata, message):
    pq.write_table(pa.table({"a": [1]}).replace_schema_metadata(metadata), tmp_path / "t.parquet")
    with pytest.raises(InputError, match=rf"t\.parquet: .*{message}"):
        read_table(tmp_path / "t.parquet")


def test_tables_page_is_current():
    assert (ROOT / "docs/tables.md").read_text() == tables_page(), "run `make docs`"
