"""A results folder knows how it was made, travels, and never loses a search."""

import os
import shutil

import pytest

from tests.support.archives import DAYS, QUICK, delete, files_of, put, write_day
from tests.support.sequences import Sequence
from tests.support.workflow import Workflow, contents, copy_without_dates

FIRST, SECOND, THIRD = DAYS
HIGHER = {"search": {"threshold_sigma": 7}}


@pytest.fixture(scope="module")
def original(three_days, shared_results, tmp_path_factory):
    workflow = Workflow(tmp_path_factory.mktemp("original"), shared_results)
    put(three_days, workflow.folder / "raw", FIRST)
    workflow.run("search", **QUICK, days=[FIRST], gbm={"archive": "raw"})
    assert len(workflow.table(f"days/{FIRST}/detections")) == 1
    return workflow


@pytest.fixture
def searched(original, tmp_path):
    """A copy of one searched day with its raw files, without `.snakemake` and without the dates."""
    workflow = Workflow(tmp_path / "copy")
    for name in ("out", "raw"):
        copy_without_dates(original.folder / name, workflow.folder / name)
    workflow.config, workflow.raw = dict(original.config), workflow.folder / "raw"
    return workflow


def day_of(workflow, day=FIRST):
    return {name: content for name, content in contents(workflow.results / "days" / day).items() if "json" not in name}


def test_the_next_days_first_hour_does_not_undo_a_day_whose_files_are_deleted(searched, database):
    before = day_of(searched)
    delete(searched.raw, FIRST)
    write_day(database, searched.raw, SECOND, hour=0)
    assert "WARNING: new files" not in searched.run("search", days=[FIRST, SECOND])
    assert day_of(searched) == before
    assert list(searched.table("livetime")["status"]) == ["searched"] * 2

    write_day(database, searched.raw, FIRST, hour=5)
    assert f"new files of {FIRST} are not read" in searched.run("search")
    assert day_of(searched) == before


@pytest.mark.parametrize("change", ["threshold", "upgrade", "forced", "simulated"])
def test_a_run_that_needs_deleted_files_is_refused_and_changes_nothing(searched, change):
    shutil.rmtree(searched.raw)
    record = searched.results / f"days/{FIRST}/provenance/search_day.json"
    record.write_text(record.read_text().replace(', "version": ', ', "version": 9', 1))
    arguments, settings = {
        "threshold": ((), HIGHER),
        "upgrade": ((), {"upgrade": "all"}),
        "forced": (("--forcerun", f"out/days/{FIRST}/livetime.parquet"), {}),
        "simulated": ((), {"gbm": {"archive": "simulated"}}),
    }[change]
    before = contents(searched.results)
    refused = searched.attempt("search", *arguments, **settings)
    assert refused.returncode != 0
    assert f"search_day would run for {FIRST}, because" in refused.stdout
    assert "Put the files back" in refused.stdout
    assert contents(searched.results) == before


def test_fewer_hours_may_be_asked_for_but_not_from_files_that_are_gone(searched, database):
    del searched.config["days"]
    write_day(database, searched.raw, FIRST, hour=5)
    for path in searched.raw.glob("*_12z_*"):
        path.unlink()
    assert searched.attempt("search", "-n", hours=[f"{FIRST}T05", f"{FIRST}T12"]).returncode != 0
    assert searched.would_run("search", hours=[f"{FIRST}T05"]) == {"search_day", "collect_livetime"}


def test_a_copy_under_any_spelling_repeats_exactly_what_differs(searched, three_days):
    (searched.folder / "link").symlink_to(searched.results)
    searched.raw.rename(raw := searched.folder / "raw {moved}")
    searched.config |= {"results": str(searched.folder / "link") + "/", "gbm": {"archive": str(raw)}}
    assert "Nothing to be done" in searched.run("search")
    put(three_days, raw, SECOND)
    assert searched.plan("search", days=[FIRST, SECOND])["search_day"] == 1

    # A partial run must not record the new threshold for the day that it left out.
    searched.run(f"link/days/{SECOND}/detections.parquet", days=[FIRST, SECOND], **HIGHER)
    planned = searched.run("search", "--dry-run")
    assert "search.threshold_sigma was 6.3 and is 7.0: search_day." in planned
    assert (f"wildcards: day={FIRST}" in planned, f"wildcards: day={SECOND}" in planned) == (True, False)


def test_days_searched_elsewhere_are_copied_in_if_their_settings_are_the_same(searched, workflow, three_days, archive):
    put(three_days, archive.root / "daily/2020/04/27/current", SECOND)
    workflow.run("search", **QUICK, days=[SECOND], gbm={"archive": archive.url})
    copy_without_dates(searched.results / "days" / FIRST, workflow.results / "days" / FIRST)
    assert workflow.would_run("search", days=[FIRST, SECOND]) == {"collect_livetime"}
    workflow.run("collect_triggers", "search", days=[FIRST, SECOND])
    assert len(workflow.table("significance/all_triggers")) == 2
    assert day_of(searched).items() <= day_of(workflow).items()

    # The server never had the copied day, so it gives less than that day was searched from.
    failed = workflow.attempt("search", days=[FIRST], **HIGHER)
    assert failed.returncode != 0
    assert f"  {FIRST}, search_day: {archive.url}: has no good copy of 5 of the files" in failed.stdout
    assert day_of(searched).items() <= day_of(workflow).items()


def test_a_spoilt_file_fails_a_new_search_and_leaves_the_earlier_one(searched):
    before, path = day_of(searched), files_of(searched.raw, FIRST)[-1]
    path.write_bytes(path.read_bytes()[:5000])
    assert "The earlier results are kept" in searched.run("search")
    assert searched.would_run("search") == set()

    failed = searched.attempt("search", **HIGHER)
    assert failed.returncode != 0
    assert failed.stdout.splitlines()[-1].startswith(f"  {FIRST}, search_day: raw: has no good copy of 1 of the files")
    assert "Traceback" not in failed.stdout
    assert day_of(searched) == before


def test_a_users_own_rerun_triggers_are_obeyed(searched):
    everything = {"search_day", "collect_livetime"}
    for path in searched.results.rglob("*"):
        os.utime(path)
    script = searched.use_own_workflow() / "workflow/scripts/search_day.py"
    script.touch()
    (searched.results / "shared/bank.parquet").touch()
    assert searched.would_run("search") == set()
    assert searched.would_run("search", "--rerun-triggers", "code") == everything
    assert searched.would_run("search", "--rerun-triggers", "mtime") == everything
    assert "left out of date by --rerun-triggers" in searched.run("search", "--rerun-triggers", "input", **HIGHER)
    assert searched.would_run("search") == everything


def test_a_users_table_counts_by_its_content_and_not_by_its_date(tmp_path):
    def put_table(name, text):
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (1e9, 1e9))

    rows = [f"2020-04-27 {hour}:00:00,293,22\n" for hour in (10, 12, 14, 16)]
    override = "start,ra_deg,dec_deg,association\n2020-04-27,293,22,{}\n"
    put_table("bursts.csv", "".join(["trigtime,ra,dec\n", *rows[:3]]))
    put_table("names.csv", override.format("SGR 1935+2154"))
    workflow = Workflow(tmp_path)
    workflow.run("associate_bursts", triggers="bursts.csv", association={"overrides": "names.csv"})
    (tmp_path / "bursts.csv").touch()
    put_table("names.csv", override.format("SGR 2013+34"))
    assert "because names.csv has changed: associate_bursts.\n1 job to run." in workflow.run("associate_bursts")
    put_table("bursts.csv", "".join(["trigtime,ra,dec\n", *rows]))
    workflow.run("associate_bursts")
    assert list(workflow.table("sources/bursts")["association"]) == ["SGR 2013+34"] * 4


def test_a_copied_watch_fetches_a_new_day_and_the_good_version_of_a_truncated_file(
    workflow, three_days, archive, tmp_path, monkeypatch
):
    """The day's files are all there by name: the hour is complete once the other detectors have theirs."""
    put(three_days, served := archive.root / "daily/2020/04/26/current", FIRST)
    good = files_of(served, FIRST)[-1]
    whole = good.read_bytes()
    good.write_bytes(whole[:5000])
    for detector in ("n2", "n5", "n6", "n7", "n8", "n9", "na", "nb", "b0", "b1"):
        good.with_name(good.name.replace("n4", detector)).write_bytes(whole[:5000])
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-27T06:00")
    quick = {"first_pause_s": 0, "retries": 1}
    workflow.run("search", **QUICK, hours=[f"{FIRST}T12"], gbm={"archive": archive.url}, downloads=quick)
    assert workflow.table(f"days/{FIRST}/detections")["n_detectors"].item() == 3

    watch = Workflow(tmp_path / "copy")
    copy_without_dates(workflow.results, watch.results)
    watch.config = workflow.config | {"days": {"start": SECOND, "end": "yesterday"}}
    good.with_name(good.name.replace("v00", "v01")).write_bytes(whole)
    put(three_days, archive.root / "daily/2020/04/27/current", SECOND)
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-28T06:00")
    archive.outage = lambda: 503
    assert "the next run asks again for new files" in watch.run("search", "--dry-run")
    archive.outage = lambda: None
    assert f"New files have arrived, so search_day runs again for {FIRST}." in watch.run("search")
    assert [watch.table(f"days/{day}/detections")["n_detectors"].item() for day in (FIRST, SECOND)] == [4, 4]
    assert watch.would_run("search") == set()


@pytest.mark.long
def test_kept_downloads_serve_a_new_search_without_the_server(workflow, three_days, archive):
    put(three_days, archive.root / "daily/2020/04/26/current", FIRST)
    workflow.run("search", **QUICK, days=[FIRST], gbm={"archive": archive.url}, downloads={"keep": True})
    archive.requests.clear()
    assert "2 jobs to run" in workflow.run("search", **HIGHER)
    assert not archive.requests
    (lost := files_of(workflow.results / "raw/gbm" / FIRST, FIRST)[0]).unlink()
    workflow.run("search", search={})
    assert archive.files_asked_for() == [lost.name]


@pytest.mark.long
def test_after_each_step_the_tables_are_those_of_a_clean_run_or_nothing_has_changed(
    tmp_path, shared_results, three_days
):
    """`validation/test_results_folder.py` takes more sequences, as far as the catalog."""
    outcomes = Sequence(tmp_path, shared_results, three_days, "search", seed=7).go_through(rounds=1)
    assert outcomes["refused"]
    assert outcomes["equal"] > 3
