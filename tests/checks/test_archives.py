import gzip
import io
import json
import shutil
from datetime import date

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astroquery.heasarc import HeasarcClass

from magnetrawl.checks import Status, _plan, run_checks
from magnetrawl.checks._shortened import shortened
from magnetrawl.download import _server
from magnetrawl.files import LEADING_BYTES
from magnetrawl.gbm import Events, nominal_edges_kev, read_attitude, read_tte
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_poshist, write_tte
from magnetrawl.timing import Intervals, day_span_met
from tests.support.documented_archive import FAILED, MONTH, DocumentedSwift
from tests.support.server import bucket_of

DAILY = "fermi/data/gbm/daily/2021/06/22/current"
TTE = f"{DAILY}/glg_tte_n0_210622_00z_v00.fit.gz"
FILE_CHECKS = {"GBM events", "GBM attitude", "BAT rates", "BAT attitude", "BAT detector map", "BAT events"}
TREE_CHECKS = {"GBM trigdat", "BAT event dumps", "BAT trend maps", "CALDB teldef"}


@pytest.fixture(scope="module")
def original(tmp_path_factory, real_data):
    ftp, rng = tmp_path_factory.mktemp("FTP"), np.random.default_rng(0)
    start_met = day_span_met(date(2021, 6, 22))[0]
    met = start_met + np.sort(rng.uniform(0, 3600, 300_000))
    live, channel = Intervals.of(start_met, start_met + 3600), rng.integers(128, size=len(met))
    write_tte(ftp / TTE, Events("n0", met, channel, live, nominal_edges_kev("n0")))
    write_poshist(ftp / DAILY / "glg_poshist_all_210622_v00.fit", survey_attitude(start_met + np.arange(3600.0)))
    (trigger := ftp / "fermi/data/gbm/triggers/2021/bn210101500/current").mkdir(parents=True)
    trigdat = real_data / "gbm/bn131229277/glg_trigdat_all_bn131229277_v02.fit"
    shutil.copyfile(trigdat, trigger / "glg_trigdat_all_bn210101500_v00.fit")
    return DocumentedSwift(ftp, real_data)


@pytest.fixture
def ftp(original, archive):
    return shutil.copytree(original.ftp, archive.root / "FTP")


def rename_column(path, old, new):
    content = gzip.decompress(path.read_bytes())
    before, after = (f"= '{name:<8}'".encode() for name in (old, new))
    assert before in content
    path.write_bytes(gzip.compress(content.replace(before, after), 1))


def test_a_mirror_passes(check, ftp, archive, tmp_path):
    report = check(archive.url, archive.url + "FTP")
    assert not report.failures, report.text
    assert report.passed >= FILE_CHECKS | TREE_CHECKS
    assert "headers and first rows" in report.lines["GBM events"]
    assert "stand-in mask" in report.lines["CALDB aperture"]
    assert "Swift timeline" not in report.lines
    assert not (tmp_path / "out").exists()


def test_a_bucket_passes_and_a_wrong_one_is_named(check, ftp):
    with bucket_of(ftp) as endpoint:
        report = check("s3://mirror", "s3://mirror/", downloads={"s3_endpoint": endpoint})
        wrong = check("s3://mirorr", downloads={"s3_endpoint": endpoint})
    assert not report.failures, report.text
    assert report.passed >= FILE_CHECKS | TREE_CHECKS
    assert "s3://mirorr/: there is no such bucket" in wrong.lines["GBM archive"]


def test_folders_pass_also_for_a_table_of_triggers(check, ftp, original, tmp_path):
    report = check(str(ftp / "fermi"), str(ftp))
    assert not report.failures, report.text
    assert report.passed >= FILE_CHECKS | {"BAT scaled map", "CALDB teldef"}

    original.triggers().to_csv(tmp_path / "triggers.csv", index=False)
    report = check({}, str(ftp / "swift"), triggers="triggers.csv")
    assert report.failures == {"CALDB aperture", "CALDB teldef"}
    assert check(str(ftp / "fermi"), str(ftp), days=["2015-01-01"]).failures == {"GBM archive", "BAT archive"}


def test_without_a_config_heasarc_and_its_services_are_tried(machine, ftp, original, archive, monkeypatch):
    from swifttools.swift_too import ObsQuery

    monkeypatch.setattr(_server, "HEASARC", archive.url + "FTP/")
    monkeypatch.setattr(ObsQuery, "submit_url", archive.url + "obsquery")
    monkeypatch.setattr(HeasarcClass, "VO_URL", archive.url + "vo")
    monkeypatch.setitem(_plan._AT_HEASARC, "days", ["2021-06-22"])
    monkeypatch.setitem(_plan._AT_HEASARC, "downloads", {"first_pause_s": 0})

    def failures_with(pointings, time_column):
        archive.put("obsquery", json.dumps({"entries": pointings, "status": {"status": "Accepted"}}).encode())
        row = {"trigger_name": "bn200427768", time_column: 58966.768, "ra": 293.7, "dec": 21.9, "trigger_type": "SGR"}
        row |= {"error_radius": 0.05, "trigger_timescale": 16, "localization_source": "Swift, BAT"}
        Table([row]).write(votable := io.BytesIO(), format="votable")
        archive.put("vo/tap/sync", votable.getvalue())
        return {each.subject: each.text for each in run_checks(None) if each.status is Status.FAILED}

    assert failures_with(original.timeline, "trigger_time") == {}
    shutil.rmtree(ftp / f"swift/data/trend/{MONTH}/bat/bscalemap")
    failures = failures_with([original.timeline[0] | {"obs_id": 12345}], "time")
    assert set(failures) == {"Swift timeline", "GBM trigger catalog", "BAT trend maps"}
    assert "trigger_time" in failures["GBM trigger catalog"]


@pytest.mark.parametrize(
    ("path", "cause"), [("FPT/", "FPT/: the server answers 404"), ("FTP/caldb/", "has neither fermi/data/gbm/daily/")]
)
def test_a_wrong_url_is_named_without_its_password(check, ftp, archive, path, cause):
    report = check(archive.url.replace("//", "//me:s3cret@") + path)
    assert report.failures == {"GBM archive"}
    assert cause in report.lines["GBM archive"]
    assert "Check gbm.archive" in report.lines["GBM archive"]
    assert "s3cret" not in report.text


def test_renamed_columns_are_named(check, ftp, archive):
    rename_column(ftp / TTE, "PHA", "CHAN")
    rename_column(next(ftp.glob(f"swift/data/tdrss/*/{FAILED}/*.evt.gz")), "DETX", "RAWX")
    for path in ftp.rglob("*brtms.lc.gz"):
        rename_column(path, "COUNTS", "RATES")
    report = check(archive.url, archive.url)
    assert report.failures == {"GBM events", "BAT rates", "BAT event dumps"}
    assert f"{TTE}: not a whole TTE file: its EVENTS table has no PHA column" in report.lines["GBM events"]
    assert "has no COUNTS column" in report.lines["BAT rates"]
    assert "has no DETX column" in report.lines["BAT event dumps"]


@pytest.mark.parametrize(
    "trees",
    [
        {"GBM archive": "fermi/data/gbm/daily", "BAT event dumps": "swift/data/tdrss", "CALDB teldef": "caldb"},
        {"BAT observations": "swift/data/obs", "BAT trend maps": "swift/data/trend"},
    ],
)
def test_missing_trees_are_named(check, ftp, archive, trees):
    for tree in trees.values():
        shutil.rmtree(ftp / tree)
    report = check(archive.url, archive.url)
    # These two go with `daily` and `caldb`.
    assert report.failures - {"GBM files", "CALDB aperture"} == set(trees)
    for subject, tree in trees.items():
        assert f"{tree}/" in report.lines[subject]


def test_days_that_are_still_arriving_are_no_failure(check, ftp, archive, monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_NOW", "2021-09-10T12:00")
    assert check(archive.url, archive.url, days=["2021-08-10"]).failures == {"GBM files", "BAT observations"}
    assert not check(archive.url, archive.url, days=["today"]).failures


def test_a_silent_server_hides_nothing_else(check, archive):
    archive.faults["/"] = ["silence"]
    report = check(archive.url, limit_s=1)
    assert report.failures == {"GBM archive"}
    assert "not finished after 1 s" in report.lines["GBM archive"]
    assert "disk for results" in report.passed


def test_the_first_bytes_of_real_files_serve_their_readers(real_data, tmp_path):
    def start_of(name):
        whole = real_data / "gbm" / name
        short = shortened(name, whole.read_bytes()[:LEADING_BYTES])
        assert not short.is_whole
        (tmp_path / whole.name).write_bytes(short.content)
        return tmp_path / whole.name

    name = "bn170817529/glg_tte_n5_bn170817529_v00.fit"
    met = read_tte(start_of(name), "n5").met
    assert len(met) > 100
    assert np.array_equal(met, fits.getdata(real_data / "gbm" / name, "EVENTS")["TIME"][: len(met)])
    assert len(read_attitude([start_of("glg_poshist_all_151013_v00.fit.gz")]).met) > 100
