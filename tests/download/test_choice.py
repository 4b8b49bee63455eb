"""Which files are fetched."""

import io
import json
from datetime import date

import numpy as np
import pytest
from astropy.table import Table
from astroquery.heasarc import HeasarcClass
from scipy.spatial.transform import Rotation

from magnetrawl import InputError
from magnetrawl.config import BatImaging, Downloads
from magnetrawl.download import (
    RemoteFiles,
    Server,
    _server,
    fetch_trigger_catalog,
    gbm_urls,
    on_time_urls,
    rate_urls,
    server_day_files,
    supporting_urls,
)
from magnetrawl.download._server import name_of
from magnetrawl.errors import PassingError
from magnetrawl.simulate._bat_writers import Observation
from magnetrawl.simulate._swift import Swift
from magnetrawl.timing import day_span_met, utc_from_met
from magnetrawl.triggers import read_gbm_catalog
from tests.support.server import ERROR_PAGE

QUICK = Downloads(retries=1, first_pause_s=0)
GBM = "FTP/fermi/data/gbm/"
BURST_MET = day_span_met(date(2020, 5, 1))[0] + 1000.0


def names(urls):
    return {name_of(url) for url in urls}


@pytest.mark.parametrize("start", ["", "FTP", "FTP/fermi/", GBM])
def test_a_day_takes_the_highest_versions_and_the_hours_beside_it(archive, start):
    wanted = {
        "2020/04/30": ["glg_tte_n0_200430_23z_v00.fit.gz"],
        "2020/05/01": ["glg_tte_n0_200501_00z_v10.fit.gz", "glg_poshist_all_200501_v01.fit"],
        "2020/05/02": ["glg_tte_b1_200502_00z_v00.fit.gz"],
    }
    others = ["glg_tte_n0_200501_00z_v09.fit.gz", "glg_poshist_all_200501_v00.fit", "glg_ctime_n0_200501_v00.pha"]
    for day, files in [*wanted.items(), ("2020/05/01", others), ("2020/04/30", ["glg_tte_n0_200430_22z_v00.fit.gz"])]:
        for name in files:
            archive.put(f"{GBM}daily/{day}/current/{name}", b"")
    server = Server(archive.url + start, QUICK)
    assert names(gbm_urls(server, date(2020, 5, 1))) == {name for files in wanted.values() for name in files}
    assert gbm_urls(server, date(2021, 1, 1)) == []


def test_a_day_without_hourly_files_takes_the_triggered_ones(archive):
    wanted = {"glg_tte_n0_bn090122037_v01.fit", "glg_trigdat_all_bn090122037_v00.fit"}
    for name in (*wanted, "glg_cspec_n0_bn090122037_v00.pha"):
        archive.put(f"{GBM}triggers/2009/bn090122037/current/{name}", b"")
    archive.put(f"{GBM}triggers/2009/bn090123500/current/glg_tte_n0_bn090123500_v00.fit", b"")
    assert names(gbm_urls(Server(archive.url, QUICK), date(2009, 1, 22))) == wanted


def test_a_wrong_address_is_not_taken_for_an_empty_archive(archive, tmp_path):
    archive.put("pictures/cat.png", b"")
    with pytest.raises(InputError, match="is no GBM archive"):
        gbm_urls(Server(archive.url, QUICK), date(2020, 5, 1))
    with pytest.raises(InputError, match="is no Swift archive"):
        rate_urls(Server(archive.url, QUICK), np.array([BURST_MET]), tmp_path)


@pytest.fixture(params=["mirror", "heasarc"])
def swift(request, archive, monkeypatch):
    """Observation 1 began in April and sees the burst; 2 has its event dump; 3 and 4 have events of other times."""
    rng, instrument, snapshots = np.random.default_rng(0), Swift(0), []
    spans = {1: (-2000, 200), 2: (600, 1200), 3: (9000, 9600), 4: (90_000, 90_600)}
    for number, (start_s, stop_s) in spans.items():
        span = BURST_MET + start_s, BURST_MET + stop_s
        observation = Observation(archive.root / "FTP/swift/data", number, span[0])
        observation.write_pointing(*span, Rotation.identity(), instrument)
        observation.write_rates(*span, instrument.background(span[0], span[0] + 0.01, rng), rng)
        dump_met = {1: span[0], 2: BURST_MET - 0.05}.get(number, span[0])
        observation.write_events(dump_met, dump_met + 0.1, instrument.background(dump_met, dump_met + 0.1, rng))
        begin, end = (f"{utc_from_met(met):%FT%T}" for met in span)
        snapshots.append({"begin": begin, "end": end, "obs_id": observation.name, "ra": 0, "dec": 0})
    for name in (
        "swbaperflux20041120v001.fits",
        "swbaperedge20041120v001.fits",
        "swb20041120v001.teldef",
        "swb20070911v001.teldef",
    ):
        archive.put(f"FTP/caldb/data/swift/bat/bcf/{name}", b"")
    if request.param == "mirror":
        return Server(archive.url, QUICK)

    from swifttools.swift_too import ObsQuery

    archive.put("api/swift/obsquery", json.dumps({"entries": snapshots, "status": {"status": "Accepted"}}).encode())
    monkeypatch.setattr(ObsQuery, "submit_url", archive.url + "api/swift/obsquery")
    monkeypatch.setattr(_server, "HEASARC", archive.url + "FTP/")
    return Server("heasarc", QUICK)


def test_only_the_bat_files_of_a_trigger_are_chosen(swift, tmp_path):
    assert names(rate_urls(swift, np.array([BURST_MET]), tmp_path)) == {"sw00000000001brtms.lc.gz"}
    assert rate_urls(swift, np.array([BURST_MET + 5000]), tmp_path) == []

    def for_image(met, background_images):
        settings = BatImaging(background_images=background_images)
        on_time = on_time_urls(swift, np.array([met]), tmp_path)
        return names(
            on_time + supporting_urls(swift, on_time, np.array([met]), settings, ["aperture", "teldef"], tmp_path)
        )

    side_files = {f"sw0000000000{number}{kind}" for number in (1, 2) for kind in ("sat.fits.gz", "bdqcb.hk.gz")}
    calibration = {"swbaperflux20041120v001.fits", "swb20070911v001.teldef"}
    assert for_image(BURST_MET, 0) == {"sw00000000002bevshpo_uf.evt.gz", *side_files, *calibration}
    assert {name[12] for name in for_image(BURST_MET, 2) if "bev" in name} == {"1", "2", "3"}
    assert for_image(BURST_MET + 900, 2) == set()


def test_a_failed_listing_of_observations_is_not_taken_for_an_empty_one(swift, archive, tmp_path):
    archive.faults |= {"obsquery": [503, ERROR_PAGE], "1sat.fits.gz": [503, ERROR_PAGE]}
    with pytest.raises(PassingError):
        rate_urls(swift, np.array([BURST_MET]), tmp_path)
    assert len(rate_urls(swift, np.array([BURST_MET]), tmp_path)) == 1


def test_the_trigger_catalog_from_heasarc_or_an_address(archive, tmp_path, monkeypatch):
    row = {
        "trigger_name": "bn200427768",
        "trigger_time": 58966.768287037,
        "ra": 293.7,
        "dec": 21.9,
        "trigger_type": "SGR",
    }
    row |= {"error_radius": 0.05, "trigger_timescale": 16, "localization_source": "Swift, BAT"}
    Table([row]).write(votable := io.BytesIO(), format="votable")
    archive.put("vo/tap/sync", votable.getvalue())
    archive.faults |= {"sync": [503], "copy.csv": [ERROR_PAGE]}
    monkeypatch.setattr(HeasarcClass, "VO_URL", archive.url + "vo")

    fetch_trigger_catalog("heasarc", tmp_path / "first.csv", QUICK)
    fetch_trigger_catalog(
        archive.put("copy.csv", (tmp_path / "first.csv").read_bytes()), tmp_path / "second.csv", QUICK
    )
    entry = read_gbm_catalog(tmp_path / "second.csv").squeeze()
    assert (f"{entry['trigtime']:%F %T}", entry["position_from"]) == ("2020-04-27 18:26:20", "Swift, BAT")


def test_an_archive_without_continuous_data_is_pointed_out(archive):
    archive.put(f"{GBM}triggers/2020/bn200501500/current/glg_tte_n0_bn200501500_v00.fit", b"")
    assert "has no daily/ folder" in server_day_files(Server(archive.url, QUICK), date(2020, 5, 1))[0].omissions.lacking
    archive.put(f"{GBM}daily/2020/05/01/current/glg_poshist_all_200501_v00.fit", b"")
    assert not server_day_files(Server(archive.url, QUICK), date(2020, 5, 1))[0].omissions.lacking


def test_an_hour_takes_its_own_files_and_a_recent_day_waits_for_its_attitude(archive, tmp_path, monkeypatch):
    for hour in (8, 9, 10):
        archive.put(f"{GBM}daily/2020/04/10/current/glg_tte_n0_200410_{hour:02d}z_v00.fit.gz", b"")
    monkeypatch.setenv("MAGNETRAWL_NOW", "2020-04-10T20:00")
    assert RemoteFiles.of("gbm", archive.url, QUICK, tmp_path).available_urls(date(2020, 4, 10), [9]) == []
    archive.put(f"{GBM}daily/2020/04/10/current/glg_poshist_all_200410_v00.fit", b"")
    offered = RemoteFiles.of("gbm", archive.url, QUICK, tmp_path).available_urls(date(2020, 4, 10), [9])
    assert names(offered) == {"glg_tte_n0_200410_09z_v00.fit.gz", "glg_poshist_all_200410_v00.fit"}
