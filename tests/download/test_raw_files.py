"""Which raw files a day has gained and lost, whatever their dates and their folder."""

import os
from datetime import date

import pytest
from hypothesis import given, strategies as st

from magnetrawl.download import GbmFiles
from magnetrawl.gbm import DETECTORS, RequestedData
from magnetrawl.jobs import LessDataError
from magnetrawl.provenance import JobRecord, raw_file_rows

DAY = date(2020, 4, 27)
POSHIST, TRIGDAT = "glg_poshist_all_200427_v00.fit", "glg_trigdat_all_bn200427500_v00.fit"


def tte(hour, version=0, detector="n0", day=27):
    return f"glg_tte_{detector}_2004{day}_{hour:02d}z_v{version:02d}.fit.gz"


class Day:
    def __init__(self, folder):
        self.archive, self.inventory = folder / "raw", folder / "2020-04-27/raw_files.txt"
        self.archive.mkdir(parents=True)
        self.record = None

    def holds(self, *names, content=b"events"):
        for path in self.archive.iterdir():
            path.unlink()
        for name in names:
            (self.archive / name).write_bytes(content)
        return self

    def files(self, hours=range(24)):
        times = RequestedData(DAY, tuple(hours)).times_met
        return GbmFiles("gbm", str(self.archive), self.archive, DAY, self.inventory, False, times)

    def search(self, bad=()):
        (files := self.files()).record_folder_state()
        read = [path.name for path in files.available_paths()]
        files.take_inventory(self.inventory, read, dict.fromkeys(bad, "truncated"), self.record)
        self.record = JobRecord("id", 1, {}, {}, files.origin())

    def changes(self, hours=range(24)):
        return self.files(hours).new_files(self.record), self.files(hours).lost_files(self.record)


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path)


@given(st.sets(st.integers(0, 23), min_size=1), st.sets(st.integers(0, 23)), st.sets(st.integers(0, 23), min_size=1))
def test_new_and_lost_files_are_the_differences_within_the_wanted_hours(tmp_path_factory, before, after, wanted):
    day = Day(tmp_path_factory.mktemp("day"))
    day.holds(POSHIST, *map(tte, before)).search()
    gained, gone = day.holds(POSHIST, *map(tte, after)).changes(sorted(wanted))
    assert (set(gained), set(gone)) == tuple(
        set(map(tte, hours & wanted)) for hours in (after - before, before - after)
    )


def test_dates_and_unzipping_change_nothing_but_another_size_does(day):
    day.holds(POSHIST, tte(12)).search()
    os.utime(day.inventory, (0, 0))
    assert day.holds(POSHIST, tte(12)).changes() == ([], [])
    assert day.holds(POSHIST, tte(12).removesuffix(".gz")).changes() == ([], [])
    assert day.holds(POSHIST, tte(12), content=b"other events").changes() == ([POSHIST, tte(12)], [])


def test_a_bad_file_is_told_from_its_replacement_of_the_same_size(day):
    day.holds(POSHIST, tte(11), tte(12, 2)).search(bad=[tte(12, 2)])
    rows = [(row["version"], row["fault"]) for row in raw_file_rows([day.inventory])]
    assert rows == [(0, None), (0, None), (2, "truncated")]
    assert day.changes() == ([], [])
    (day.archive / tte(12, 2)).write_bytes(b"EVENTS")
    assert day.changes() == ([tte(12, 2)], [])
    assert day.holds(POSHIST, tte(11)).changes() == ([], [])


def test_better_files_can_replace_those_that_were_read(day):
    triggered = "glg_tte_n0_bn200427500_v00.fit"
    day.holds(TRIGDAT, triggered, tte(3, 1)).search()
    assert day.holds(POSHIST, triggered, tte(3, 2)).changes()[1] == []
    assert day.holds(POSHIST, tte(3, 0)).changes()[1] == [tte(3, 1), triggered]
    whole_day = [tte(hour, 1, detector) for hour in range(24) for detector in DETECTORS]
    assert day.holds(POSHIST, *whole_day).changes()[1] == []


def test_a_day_that_had_only_its_neighbours_files_has_nothing_to_lose(day):
    day.holds(tte(23, day=26), tte(0)).search()
    assert day.holds(POSHIST, tte(0), tte(1)).changes() == ([POSHIST, tte(1)], [])


def test_a_file_that_was_good_and_is_bad_now_is_less_data(day):
    day.holds(POSHIST, tte(11), tte(12)).search()
    with pytest.raises(LessDataError, match=tte(12)):
        day.holds(POSHIST, tte(11), tte(12), tte(12, 1)).search(bad=[tte(12, 1)])


def test_a_broken_link_and_a_lost_inventory_do_not_hide_a_loss(day):
    day.holds(POSHIST, tte(12)).search()
    (day.holds(POSHIST).archive / tte(12)).symlink_to("nowhere")
    assert day.changes()[1] == [tte(12)]
    day.inventory.unlink()
    assert day.holds().changes()[1] == ["those that raw_files.txt listed"]
