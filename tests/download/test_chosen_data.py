"""Choosing days and files from GBM's trigger catalog."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl import InputError
from magnetrawl.config import Downloads, parse_settings
from magnetrawl.download import (
    ChosenData,
    GbmFiles,
    OnBoardTriggers,
    Server,
    current_triggers,
    download_of_each_choice,
    server_day_files,
)
from magnetrawl.errors import PassingError
from magnetrawl.files import write_inventory
from magnetrawl.gbm import find_day_files
from magnetrawl.planning import CommandLine
from magnetrawl.runs import Run, status_lines
from magnetrawl.timing import Intervals
from tests.support.on_board import SGR_1935, entry, met_of, name_at, write_catalog
from tests.support.server import bucket_of

APRIL = {"start": "2020-04-01", "end": "2020-04-30"}
QUICK = {"retries": 1, "first_pause_s": 0}
NOON, DAY = "2020-04-27 12:00:00", date(2020, 4, 27)


def config_of(folder, catalog, near=1, data="all", days=APRIL, **more):
    gbm = {"archive": str(folder), "data": data, "trigger_catalog": catalog}
    common = {"results": str(folder / "out"), "days": days, "near_triggers": near, "gbm": gbm, "downloads": QUICK}
    return parse_settings(common | more)


def chosen_by(config):
    return ChosenData.of(config, current_triggers(config))


def north(offset_deg):
    return SGR_1935[0], SGR_1935[1] + offset_deg


@pytest.mark.parametrize(
    ("row", "with_source", "without"),
    [
        ({"position": north(11), "error_deg": 0}, True, True),
        ({"position": north(30), "error_deg": 12}, True, True),
        ({"position": north(30), "error_deg": 2}, False, True),
        ({"position": (0, 0), "error_deg": 0}, True, True),
        ({"position": ("", ""), "error_deg": ""}, True, True),
        ({"kind": "GRB", "position": north(5)}, True, True),
        ({"kind": "uncert", "position": north(5), "timescale_ms": 64}, True, True),
        ({"kind": "GRB", "position": north(5), "timescale_ms": 1024}, False, False),
        ({"kind": "GRB", "position": north(3), "error_deg": 0.001}, False, False),
        ({"kind": "GRB", "error_deg": 0.001, "timescale_ms": 1024}, True, True),
        ({"kind": "UNCERT", "position": north(5), "error_deg": 35}, False, False),
        ({"kind": "GRB", "position": (26.6, 60)}, False, True),
        ({"kind": "Sgr."}, True, True),
        ({"kind": "SFLARE"}, False, False),
    ],
)
def test_poor_positions_and_wrong_classes_are_allowed_for(tmp_path, row, with_source, without):
    catalog = write_catalog(tmp_path / "catalog.csv", entry(NOON, **row))
    assert bool(chosen_by(config_of(tmp_path, catalog, source="sgr1935")).hours) == with_source
    assert bool(chosen_by(config_of(tmp_path, catalog)).hours) == without


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-4, 34), st.sampled_from([30, 200, 43200, 85800, 86390]))), st.integers(0, 3))
def test_the_choice_is_that_of_a_plain_count(tmp_path_factory, moments, near):
    times = [datetime.fromisoformat("2020-04-01T00:00Z") + timedelta(day, second) for day, second in moments]
    on_board = OnBoardTriggers({name_at(f"{time:%F %T}"): time for time in times}, {}, "", date.min)
    folder, april = tmp_path_factory.getbasetemp(), [date(2020, 4, day) for day in range(1, 31)]
    whole = ChosenData.of(config_of(folder, "x.csv", near), on_board)
    assert list(whole.hours) == [day for day in april if any(abs((day - t.date()).days) <= near for t in times)]

    triggered = ChosenData.of(config_of(folder, "x.csv", near, "triggered"), on_board)
    for name, time in on_board.times.items():
        reached = {(time + timedelta(seconds=offset)).date() for offset in (-135, 0, 480)}
        assert {day for day, names in triggered.triggers.items() if name in names} == reached & set(april)
    assert set(whole.hours) <= {*triggered.hours, *triggered.days_without_files}


def test_named_hours_are_searched_in_any_case_but_triggered_files_only_within_them(tmp_path):
    catalog = write_catalog(tmp_path / "catalog.csv", entry(NOON), entry("2020-05-05 03:30:00"))
    hours = ["2020-04-10T09", "2020-05-05T07"]
    near = chosen_by(config_of(tmp_path, catalog, 0, hours=hours))
    assert near.hours == {date(2020, 4, 10): [9], DAY: list(range(24)), date(2020, 5, 5): [7]}
    assert chosen_by(config_of(tmp_path, catalog, None, "triggered", hours=hours)).triggers == {DAY: ["bn200427500"]}


def test_a_choice_of_no_day_names_the_nearest_trigger(tmp_path):
    catalog = write_catalog(tmp_path / "catalog.csv", entry("2019-11-04 01:00:00"), entry("2020-05-20 01:00:00"))
    with pytest.raises(InputError, match=r"chooses no day.*The nearest is on 2020-05-20"):
        chosen_by(config_of(tmp_path, catalog)).require_some()


def test_days_before_hourly_files_are_forecast_by_their_triggers(tmp_path):
    catalog = write_catalog(tmp_path / "catalog.csv", *(entry(f"2009-01-22 {hour:02d}:30:00") for hour in range(20)))
    config = config_of(tmp_path, catalog, days={"start": "2009-01-20", "end": "2009-01-24"})
    assert download_of_each_choice(config, current_triggers(config)) == (
        "all days, 2.8 GB on 5 days; days near triggers (near_triggers: 1), 2.4 GB on 3 days; "
        "triggered files (gbm.data: triggered), 2.0 GB on 1 day"
    )


def test_a_searched_day_stays_chosen_if_the_catalog_changes_or_is_offline(tmp_path, archive, monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-05-01T00:00")
    monkeypatch.setenv("MAGNETRAWL_RUN", "test")
    path = archive.root / "catalog.csv"
    config = config_of(tmp_path, archive.url + path.name, near=0)
    with pytest.raises(PassingError, match="the run chooses its data from it"):
        current_triggers(config)
    assert "will be chosen" in " ".join(status_lines(config))

    write_catalog(path, entry("2020-04-10 09:43:54"), entry(NOON))
    current_triggers(config).record(config.results)
    (tmp_path / f"out/days/{DAY}").mkdir(parents=True)
    (tmp_path / f"out/days/{DAY}/livetime.parquet").touch()
    write_catalog(path, entry(NOON, "SFLARE"), entry("2020-04-29 12:00:00"))

    # A job on a cluster uses its run's days, without the network.
    archive.requests.clear()
    job = Run(config, {}, CommandLine(is_cluster_job=True))
    assert (list(job.chosen.hours), archive.requests) == ([date(2020, 4, 10), DAY], [])

    later = chosen_by(config)
    assert list(later.hours) == [DAY, date(2020, 4, 29)]
    assert "no longer selects bn200427500" in later.on_board.remarks[0]
    later.on_board.record(config.results)
    archive.outage = lambda: 503
    offline = chosen_by(config)
    assert offline.hours == later.hours
    assert "could not be fetched" in offline.on_board.remarks[0]
    assert "1 of 2 days have been searched." in status_lines(config)

    # Once the catalog has been fetched well after the last day, it is not asked for again.
    archive.outage = lambda: None
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-06-01T00:00")
    current_triggers(config).record(config.results)
    archive.requests.clear()
    assert (chosen_by(config).hours, archive.requests) == (later.hours, [])
    # A run on another source does not inherit the recorded triggers.
    assert not chosen_by(config_of(tmp_path, archive.url + path.name, source="4U 0142+61")).hours


TRIGGERED = ["glg_tte_n0_bn200427500_v01.fit", "glg_trigdat_all_bn200427500_v00.fit"]
POSHIST, HOURLY = "glg_poshist_all_200427_v00.fit", "glg_tte_n0_200427_12z_v00.fit.gz"


def put_tree(root, names):
    for name in names:
        label = name.split("_")[3]
        folder = (
            f"triggers/20{label[2:4]}/{label}" if "bn" in label else f"daily/20{label[:2]}/{label[2:4]}/{label[4:6]}"
        )
        (root / folder / "current").mkdir(parents=True, exist_ok=True)
        (root / folder / "current" / name).touch()


def names_in(files):
    return [path.name for path in files.paths]


def test_only_a_triggers_own_files_are_taken_from_a_server_a_bucket_or_a_folder(archive):
    others = [POSHIST, HOURLY, "glg_tte_n0_bn200427500_v00.fit", "glg_tte_n0_bn200427600_v00.fit"]
    put_tree(tree := archive.root / "fermi/data/gbm", [*TRIGGERED, *others])

    def on(address, **more):
        return server_day_files(Server(address, Downloads(**QUICK, **more)), DAY, triggers=["bn200427500"])[0]

    with bucket_of(archive.root) as endpoint:
        assert names_in(on(archive.url)) == names_in(on("s3://mirror", s3_endpoint=endpoint)) == TRIGGERED
    # A poshist file is used where it costs no download, or where there is no trigdat.
    assert names_in(find_day_files(archive.root, DAY, ["bn200427500"])) == [TRIGGERED[0], POSHIST]
    next(tree.rglob(TRIGGERED[1])).unlink()
    assert names_in(on(archive.url)) == [TRIGGERED[0], POSHIST]
    assert "no TTE files of bn200427700" in find_day_files(tree, DAY, ["bn200427500", "bn200427700"]).omissions.lacking


def test_a_searched_day_may_be_replaced_by_triggered_files_but_not_by_no_data(tmp_path):
    write_inventory(inventory := tmp_path / "raw_files.txt", {}, [HOURLY, POSHIST], {})
    put_tree(folder := tmp_path / "raw", [HOURLY, POSHIST])
    raw = GbmFiles("gbm", str(folder), folder, DAY, inventory, False, None, triggers=["bn200427500"])
    assert raw.lost_files(None) == ["events of bn200427500"]
    put_tree(folder, TRIGGERED)
    next(folder.rglob(POSHIST)).unlink()
    assert raw.lost_files(None) == []


def test_files_named_by_day_and_thousandths_last_until_the_next(archive):
    labels = ["110608500", "110608900", "110609250", "110609500", "110610500"]
    put_tree(archive.root, [f"glg_tte_n0_{label}_v00.fit.gz" for label in labels])
    day, server = date(2011, 6, 9), Server(archive.url, Downloads(**QUICK))
    for time, expected in [(None, labels[1:4]), ("02:00", labels[1:2]), ("11:00", labels[2:3]), ("23:00", labels[3:4])]:
        during = time and Intervals.of(met_of(f"{day} {time}"), met_of(f"{day} {time}") + 60)
        local = find_day_files(archive.root, day)
        for files in (local.during(during) if time else local, server_day_files(server, day, during)[0]):
            assert [name.split("_")[3] for name in names_in(files)] == expected


@pytest.mark.parametrize(
    "name",
    [
        "glg_tte_n0_200427_12z_v00 (1).fit",
        "glg_tte_nc_bn200427500_v00.fit",
        "glg_tte_n0.fit",
        "glg_tte_all_200427_v0.fit",
    ],
)
def test_a_tte_file_of_an_unknown_name_is_named(tmp_path, name):
    for each in (name, HOURLY, "glg_tte_n0_190101_12z_v00.fit.bz2", "glg_cspec_n0_200427_v00.pha"):
        (tmp_path / each).touch()
    files = find_day_files(tmp_path, DAY)
    assert (names_in(files), files.omissions.skipped.rpartition(": ")[2]) == ([HOURLY], name)


def share_of_bursts(subclusters, days):
    """Each subcluster's bursts are spread evenly over its span, about noon of its mean date."""
    held, steps = 0, np.linspace(-0.5, 0.5, 200)
    for row in subclusters.itertuples():
        times = pd.Timestamp(row.mean_date) + pd.to_timedelta(12 + steps * row.span_h, "h")
        held += row.n_bursts * np.mean([day in days for day in times.date])
    return held / 1139


@pytest.fixture
def paper(real_data, tmp_path):
    subclusters = pd.read_csv(real_data.parent / "paper/subclusters.csv").dropna(subset="association")
    named, years = subclusters[subclusters["association"] != "NM"], {"start": "2013-01-01", "end": "2025-12-31"}
    catalog = str(real_data / "catalogs/gbm_trigger_catalog.csv")
    return named, lambda source=None: set(chosen_by(config_of(tmp_path, catalog, days=years, source=source)).hours)


def test_days_near_real_triggers_hold_most_of_the_papers_bursts(paper):
    named, days_of = paper
    days = days_of()
    assert named["n_bursts"].sum() == 1139
    print(f"{len(days)} days hold {share_of_bursts(named, days):.3f}")
    assert share_of_bursts(named, days) >= 0.85
    assert len(days) <= 0.15 * 4748


@pytest.mark.xfail(
    raises=AssertionError, strict=True, reason="Swift J1555.2-5402 has 18% of them, and seldom triggered"
)
def test_days_near_each_sources_own_triggers_contain_most_of_its_bursts(paper):
    named, days_of = paper
    shares = {name: (own, days_of(name)) for name, own in named.groupby("association")}
    print({name: (len(days), round(1139 * share_of_bursts(own, days))) for name, (own, days) in shares.items()})
    print(len(set().union(*(days for _, days in shares.values()))))
    assert sum(share_of_bursts(own, days) for own, days in shares.values()) >= 0.85
