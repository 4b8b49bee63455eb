"""What was written against a release, and what it stored, still works."""

import doctest
import json
import re
from operator import attrgetter

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

import magnetrawl as mt
from magnetrawl import tables
from magnetrawl.config import parse_config
from magnetrawl.provenance import STAGE_VERSIONS
from tests.releases.folder import RELEASE, unpacked
from tests.support.workflow import Workflow, broken_links


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("released"))


def run_old_examples(results, folder, monkeypatch):
    (folder / "results").mkdir()
    (folder / "results/demo").symlink_to(results)
    monkeypatch.chdir(folder)
    outcome = doctest.testfile(str(RELEASE / "api.txt"), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 10) == (0, True)


def test_the_old_folder_opens_whole(released, tmp_path, monkeypatch):
    run, paths = mt.open_results(released.results), sorted(released.results.rglob("*.parquet"))
    assert len(paths) > 30
    for path in paths:
        name = str(path.relative_to(released.results).with_suffix(""))
        pd.testing.assert_frame_equal(run.table(name), pd.read_parquet(path))
    assert [len(table) for table in (run.triggers, run.catalog, run.subclusters, run.livetime)] == [3, 3, 1, 1]
    assert run.candidates.empty
    assert "rows: 3" in repr(run)
    assert len(run.plot().axes) == 1
    for burst in run.catalog.itertuples():
        assert run.skymap(burst.trigger_id).sum() == pytest.approx(1, abs=1e-4)
        assert run.trigger(burst.trigger_id).snr == burst.snr
    with pytest.raises(mt.InputError, match="has no sky map of 20200427-00000000"):
        run.skymap("20200427-00000000")
    run_old_examples(released.results, tmp_path, monkeypatch)


def test_every_old_column_keeps_its_type_and_unit(released):
    offered = (getattr(tables, name) for name in tables.__all__)
    schemas = [each.schema for each in offered if isinstance(each, tables.Table)]
    for path in released.results.rglob("*.parquet"):
        old = pq.read_schema(path)
        new = max((each for each in schemas if each.metadata[b"table"] == old.metadata[b"table"]), key=len)
        for field in old:
            assert new.field(field.name).type == field.type
            assert new.field(field.name).metadata[b"unit"] == field.metadata[b"unit"]


def test_every_old_key_is_still_taken(released):
    every_default = yaml.safe_load((released.results / "provenance/config.yaml").read_text())
    config = parse_config(every_default)
    for section, values in every_default.items():
        for key in values if isinstance(values, dict) else ():
            assert json.loads(attrgetter(section)(config).model_dump_json())[key] == values[key]


def test_a_rerun_repeats_only_the_stages_that_have_changed(released, tmp_path, monkeypatch):
    before = released.table("catalog")
    of_other_targets = {"import_triggers", "build_report", "follow_up_day"}
    changed = {rule for rule, version in STAGE_VERSIONS.items() if version > 1} - of_other_targets
    planned = released.would_run("catalog", "injections")
    assert changed <= planned
    assert bool(planned) == bool(changed)
    assert not planned & ({"fetch_response", "place_bank"} - changed)

    released.run("all", "injections")
    after = released.table("catalog")
    assert set(before) <= set(after)
    assert list(after["association"]) == list(before["association"])
    assert list(after["fluence"]) == pytest.approx(list(before["fluence"]), rel=0.5 if changed else 0)
    assert not broken_links(released.results / "report")
    assert released.would_run("all", "injections") == set()
    run_old_examples(released.results, tmp_path, monkeypatch)


@pytest.mark.parametrize("name", sorted(path.stem for path in RELEASE.glob("*.yaml")))
def test_the_old_example_configs_are_planned(name, tmp_path, real_data):
    text = (RELEASE / f"{name}.yaml").read_text()
    config = yaml.safe_load(re.sub(r"\.\./shared/data/(\S+)", lambda found: str(real_data / found[1]), text))
    if name == "paper":
        # Planning thirteen years takes over a minute.
        config["days"]["end"] = config["days"]["start"]
    assert "build_report" in Workflow(tmp_path).would_run(**config)
