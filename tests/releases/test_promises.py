"""What was written against a release, and what it stored, still works."""

import doctest
import json
import re
from operator import attrgetter

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from packaging.version import Version

import magnetrawl as mt
from magnetrawl import tables
from magnetrawl.config import parse_config
from magnetrawl.files import remove
from magnetrawl.provenance import STAGE_VERSIONS
from tests.releases.folder import RELEASES, SECOND_RELEASE, unpacked
from tests.support.workflow import Workflow, broken_links, contents, copy_without_dates


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release, tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("released"), release)


def run_old_examples(release, results, folder, monkeypatch):
    (folder / "results").mkdir()
    (folder / "results/demo").symlink_to(results)
    monkeypatch.chdir(folder)
    outcome = doctest.testfile(str(release / "api.txt"), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 10) == (0, True)


def test_the_old_folder_opens_whole(release, released, tmp_path, monkeypatch):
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
    run_old_examples(release, released.results, tmp_path, monkeypatch)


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


def test_a_moved_folder_without_raw_files_reaches_a_report_with_no_search(release, tmp_path, monkeypatch):
    old = unpacked(tmp_path / "old", release)
    for raw in ("gbm", "bat"):
        remove(old.results / "simulated" / raw)
    moved = Workflow(tmp_path / "moved", results="elsewhere")
    copy_without_dates(old.results, moved.results)
    moved.config = old.config | {"results": "elsewhere"}
    # The fits and the exposure are made again from what the search stored.
    stored = contents(moved.results / "days")
    searched = {name: content for name, content in stored.items() if not re.search("fits|exposure", name)}

    said = moved.run()
    assert f"was of magnetrawl 0.1.0 (the {['first', 'second'][RELEASES.index(release)]} release)" in said
    assert ("The default of clustering.pair_model has changed from auto to analytic" in said) == (
        release == RELEASES[0]
    )
    assert searched.items() <= contents(moved.results / "days").items()
    assert not (moved.results / "simulated/gbm").exists()
    before, after = old.table("catalog"), moved.table("catalog")
    assert set(before) <= set(after)
    for name in ("trigger_id", "snr", "ra_max", "association", "loc_source"):
        pd.testing.assert_series_equal(after[name], before[name])
    assert list(after["fluence"]) == pytest.approx(list(before["fluence"]), rel=0.5)
    assert {path.stem for path in moved.results.glob("report/bursts/*.html")} == set(before["trigger_id"])
    assert not broken_links(moved.results / "report")
    assert moved.would_run() == set()
    run_old_examples(release, moved.results, tmp_path, monkeypatch)


@pytest.mark.long
def test_with_its_raw_files_the_first_release_repeats_the_stages_that_have_changed(tmp_path):
    released = unpacked(tmp_path)
    # The released config has no table of triggers, source, slices or follow-ups.
    of_other_configs = {"import_triggers", "list_magnetars", "slice_day"}
    of_other_configs |= {rule for rule in STAGE_VERSIONS if "follow" in rule}
    planned = released.would_run("all", "injections")
    assert {rule for rule, version in STAGE_VERSIONS.items() if version > 1} - of_other_configs <= planned
    assert not planned & {"fetch_response", "place_bank"}

    before = released.table("catalog")
    released.run("assemble_catalog", "injections")
    after = released.table("catalog")
    assert list(after["association"]) == list(before["association"])
    assert list(after["fluence"]) == pytest.approx(list(before["fluence"]), rel=0.5)
    assert released.would_run("assemble_catalog", "injections") == set()


def test_an_old_day_is_compared_by_the_settings_that_it_was_searched_with(tmp_path):
    released = unpacked(tmp_path, SECOND_RELEASE)
    assert not {"search_day", "localize_day", "image_bat_day"} & released.would_run()
    assert "bank.size was 40 and is 850: place_bank, search_day" in released.run("search", "-n", bank={})


def test_old_localizations_of_another_search_are_not_taken_over(tmp_path):
    released = unpacked(tmp_path, SECOND_RELEASE)
    path = released.results / "days/2020-04-27/localizations.parquet"
    stamp, fewer = pq.read_metadata(path).metadata[b"provenance"], pq.read_table(path).slice(1)
    with pq.ParquetWriter(path, fewer.schema) as writer:
        writer.write_table(fewer)
        writer.add_key_value_metadata({"provenance": stamp})
    assert {"search_day", "localize_day"} & released.would_run("triggers") == {"localize_day"}


def test_this_version_is_above_every_released_one(released):
    packages = (released.results / "provenance/packages.txt").read_text()
    assert Version(mt.__version__) > Version(re.search(r"magnetrawl==(.*)", packages)[1])


@pytest.mark.parametrize(
    "path",
    sorted({path.read_text(): path for each in RELEASES for path in each.glob("*.yaml")}.values()),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_the_old_example_configs_are_planned(path, tmp_path, real_data):
    config = yaml.safe_load(
        re.sub(r"\.\./shared/data/(\S+)", lambda found: str(real_data / found[1]), path.read_text())
    )
    if path.stem == "paper":
        # The jobs of thirteen years would be counted, and not listed.
        config["days"]["end"] = config["days"]["start"]
    assert "build_report" in Workflow(tmp_path).would_run(**config)
