"""Every way in which Swift's archive stores a burst, tested on an archive laid out independently of magnetrawl."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from magnetrawl import InputError
from magnetrawl.bat import Archive
from magnetrawl.config import BatImaging, Downloads
from magnetrawl.download import (
    RemoteFiles,
    Server,
    _server,
    _timeline,
    archive_gap_notices,
    name_of,
    on_time_urls,
    rate_urls,
    supporting_urls,
    timeline,
)
from magnetrawl.errors import PassingError
from magnetrawl.timing import met_from_utc
from tests.support.documented_archive import BACKGROUND, FILES, HIGH_SEGMENT, MONTH, NO_SLEW, DocumentedSwift
from tests.support.server import bucket_of
from tests.support.workflow import Workflow

QUICK = Downloads(retries=1, first_pause_s=0)
TIMELINE = "/api/swift/obsquery"


@pytest.fixture
def swift(archive, real_data):
    return DocumentedSwift(archive.root / "FTP", real_data)


@pytest.fixture
def times_met(swift):
    return np.array([met_from_utc(time) for time in swift.triggers()["trigtime"].dt.tz_localize("UTC")])


@pytest.fixture
def heasarc(archive, swift, monkeypatch):
    from swifttools.swift_too import ObsQuery

    archive.services[TIMELINE] = swift.answer_for_timeline
    monkeypatch.setattr(ObsQuery, "submit_url", archive.url + TIMELINE[1:])
    monkeypatch.setattr(_server, "HEASARC", archive.url + "FTP/")
    return Server("heasarc", QUICK)


def imaged(urls):
    return [name for name in map(name_of, urls) if "bev" in name or "bsm" in name]


def test_each_burst_is_imaged_from_the_web_and_from_s3_alike(archive, swift, tmp_path):
    swift.triggers().to_csv(tmp_path / "bursts.csv", index=False)
    web, cloud = Workflow(tmp_path / "web"), Workflow(tmp_path / "cloud")
    table = str(tmp_path / "bursts.csv")
    web.run("find_counterparts", triggers=table, bat={"archive": archive.url + "FTP", "imager": "native"})
    with bucket_of(swift.ftp) as endpoint:
        bat = {"archive": "s3://mirror/", "imager": "native"}
        cloud.run("find_counterparts", triggers=table, bat=bat, downloads={"s3_endpoint": endpoint})

    images, counterparts = web.table("bat/images"), web.table("bat/counterparts")
    print(counterparts[["ra", "dec", "snr", "psource"]], images[["file", "on_time", "reason"]])
    assert list(images.loc[images["on_time"], "file"]) == FILES
    assert images["reason"].isna().all()
    assert list(counterparts["ra"]) == pytest.approx(list(swift.truth["true_ra"]), abs=0.06)
    assert list(counterparts["dec"]) == pytest.approx(list(swift.truth["true_dec"]), abs=0.06)
    assert (counterparts["psource"] > 0.5).all()
    for name in ("bat/triggers", "bat/images", "bat/peaks", "bat/counterparts"):
        pd.testing.assert_frame_equal(cloud.table(name), web.table(name))
    assert web.would_run("find_counterparts", bat={"archive": archive.url + "FTP/", "imager": "native"}) == set()


def test_what_the_timeline_lacks_is_found_beside_it(heasarc, archive, times_met, tmp_path):
    rates = {name_of(url)[2:13] for url in rate_urls(heasarc, times_met, tmp_path)}
    assert rates == {NO_SLEW, HIGH_SEGMENT, "00035050012", "00035050013"}
    assert [imaged(on_time_urls(heasarc, times_met[[burst]], tmp_path)) for burst in range(4)] == [
        [each] for each in FILES
    ]
    assert "sw00035050012sat.fits.gz" not in archive.files_asked_for()
    assert archive_gap_notices(heasarc, times_met, tmp_path) == []


def test_a_dump_takes_its_auxiliary_files_from_other_observations(heasarc, times_met, tmp_path):
    names = set(map(name_of, on_time_urls(heasarc, times_met[[2]], tmp_path)))
    assert "sw00035050012sat.fits.gz" in names
    assert sum("bdqcb" in name for name in names) == 1


def test_events_of_a_slew_are_not_used_as_background(heasarc, times_met, tmp_path):
    on_time = on_time_urls(heasarc, times_met, tmp_path)
    background = supporting_urls(heasarc, on_time, times_met, BatImaging(), [], tmp_path)
    assert imaged(background) == [f"sw{BACKGROUND}bevshpo_uf.evt.gz"]


def test_the_timeline_is_read_to_its_end(heasarc, archive, swift, times_met, monkeypatch):
    assert len(timeline(times_met[0], times_met[-1], QUICK)) == len(swift.timeline) > 2
    monkeypatch.setattr(_timeline, "_PAGE_ROWS", 2)
    archive.services[TIMELINE] = lambda query: swift.answer_for_timeline(query | {"offset": 0})
    with pytest.raises(PassingError, match="does not go past its first 2 rows"):
        timeline(times_met[0], times_met[-1], QUICK)


@pytest.mark.parametrize("fault", ["down", "empty", "nine bits of segment"])
def test_without_the_timeline_the_times_come_from_the_headers(heasarc, archive, swift, times_met, tmp_path, fault):
    if fault == "down":
        archive.faults[TIMELINE] = [503] * 100
    elif fault == "empty":
        swift.timeline.clear()
    else:
        swift.timeline[1]["obs_id"] += 256 << 24
    assert sorted(imaged(on_time_urls(heasarc, times_met, tmp_path))) == sorted(FILES)


def test_scaled_maps_are_recognized_by_their_content(archive, swift, times_met, tmp_path):
    trend, name = swift.ftp / f"swift/data/trend/{MONTH}/bat", "sw0646039000bxymp.fits.gz"
    shutil.rmtree(trend / "bscalemap")
    assert archive_gap_notices(Server(archive.url, QUICK), times_met, tmp_path / "first") == [
        "No scaled maps were found under swift/data/trend"
    ]
    archive.put(f"FTP/swift/data/trend/{MONTH}/bat/bother/{name}", swift.scaled_map())
    urls = on_time_urls(Server(archive.url, QUICK), times_met[[3]], tmp_path / "second")
    assert name_of(urls[0]) == name
    assert not any("bgocb" in url for url in urls)

    (flat := tmp_path / "flat").mkdir()
    Server(archive.url, QUICK).fetch(urls, flat, "")
    for folder in (swift.ftp, flat):
        maps = Archive.around(folder, swift.triggers()["trigtime"][0].date()).of_kind("scaled_map")
        assert [file.path.name for file in maps] == [name]


def test_a_mirror_of_the_observations_alone_says_what_it_lacks(archive, swift, times_met, tmp_path):
    server = Server(archive.url + "FTP/swift/data/obs", QUICK)
    assert sorted(imaged(on_time_urls(server, times_met, tmp_path))) == sorted(FILES[:2])
    assert len(archive_gap_notices(server, times_met, tmp_path)) == 2


def test_headers_are_read_once_unless_the_data_are_recent(archive, swift, times_met, tmp_path, monkeypatch):
    def headers_read():
        archive.requests.clear()
        rate_urls(Server(archive.url, QUICK), times_met, tmp_path)
        return len(archive.files_asked_for())

    monkeypatch.setenv("MAGNETRAWL_NOW", "2021-06-30")
    assert headers_read() == headers_read() > 0
    monkeypatch.setenv("MAGNETRAWL_NOW", "2021-09-01")
    assert headers_read() > headers_read() == 0
    assert len(json.loads((tmp_path / f"{MONTH}.json").read_text())) == 7


def test_a_bucket_is_listed_past_its_first_page_and_its_errors_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "10")
    (folder := tmp_path / "top/many").mkdir(parents=True)
    for number in range(25):
        (folder / f"file{number}").touch()
    with bucket_of(tmp_path / "top") as endpoint:
        settings = QUICK.model_copy(update={"s3_endpoint": endpoint})
        server = Server("s3://mirror", settings)
        assert len(server.listing(server.folder("many/"))) == 25
        assert server.listing("s3://mirror/absent/") == []
        assert server.start_of("s3://mirror/many/file0") == b""
        with pytest.raises(PassingError, match=r"many/lost: the server answers 40[34]"):
            server.start_of("s3://mirror/many/lost")
        with pytest.raises(InputError, match="there is no such bucket"):
            Server("s3://mistyped", settings).folder("many/")
    with pytest.raises(PassingError, match="connection failed"):
        Server("s3://mirror", settings).folder("many/")


@pytest.mark.parametrize(("purpose", "late"), [("bat_rates", "obs/2021_06/00035050012"), ("bat_images", "tdrss")])
def test_bat_files_that_come_late_are_noticed(archive, swift, times_met, tmp_path, monkeypatch, purpose, late):
    def arrivals():
        return RemoteFiles.of(purpose, archive.url, QUICK, tmp_path / "results")

    day, asked = date(2021, 6, 22), [float(times_met[2])]
    monkeypatch.setenv("MAGNETRAWL_NOW", "2021-06-25")
    shutil.move(swift.ftp / "swift/data" / late, tmp_path / "late")
    first = arrivals().request_record(day, asked, arrivals().available_urls(day, asked))
    assert first["awaited"]
    assert arrivals().new_files(day, asked, first["offered"]) == []

    shutil.move(tmp_path / "late", swift.ftp / "swift/data" / late)
    assert arrivals().new_files(day, asked, first["offered"])

    monkeypatch.setenv("MAGNETRAWL_NOW", "2021-08-01")
    second = arrivals().request_record(day, asked, arrivals().available_urls(day, asked))
    assert (arrivals().new_files(day, asked, second["offered"]), second["awaited"]) == ([], False)
