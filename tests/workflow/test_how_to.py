"""The manual's how-to pages, followed as written. validation/test_demo.py follows the page Getting started."""

import re
import shutil
import tarfile

import pandas as pd
import pytest
import yaml
from astropy.io import fits
from astropy.table import Table

import magnetrawl as mt
from magnetrawl.sky import directions_of, nearest
from tests.support.manual import follow
from tests.support.stage import matched
from tests.support.workflow import ROOT, broken_links, contents


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    """The folder of a reader who has followed the first how-to, on which the later ones build."""
    folder = tmp_path_factory.mktemp("practice")
    follow("how-to/one-magnetar.md", folder)
    return folder


@pytest.fixture
def folder(practice, tmp_path):
    return shutil.copytree(practice, tmp_path / "practice", symlinks=True)


def configs_on(page):
    return [yaml.safe_load(text) for text in re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "docs" / page).read_text())]


def simulated_bursts(folder):
    truth = pd.read_parquet(folder / "results/practice/truth.parquet")
    return truth[truth["kind"] == "magnetar"]


def seconds_to_nearest_burst(folder, time):
    return (simulated_bursts(folder)["trigtime"] - time).abs().min().total_seconds()


def test_a_catalog_of_one_magnetar(practice):
    run = mt.open_results(practice / "results/practice")
    simulated = run.table("truth").query("kind == 'magnetar'")
    bursts, secure = run.source().bursts, pd.read_csv(practice / "secure-bursts.csv")
    assert len(simulated) == 15
    assert matched(simulated.query("expected_snr > 7"), bursts)["found"].all()
    assert len(secure) >= 10
    assert all(abs(simulated["met"] - met).min() < 0.1 for met in secure["met"])

    whole_run = run.source().rates.query("episode == -1").iloc[0]
    true_rate = (simulated["fluence"] > whole_run["min_fluence"]).sum() / 90 * 86400
    assert whole_run["rate_low"] < true_rate < whole_run["rate_high"]
    assert {path.name for path in practice.glob("*.png")} == {"detections.png", "fluences.png"}
    assert yaml.safe_load((practice / "sgr1935.yaml").read_text()) == configs_on("how-to/one-magnetar.md")[-1]


def test_one_burst_is_measured_as_simulated_and_exported(folder):
    left = follow("how-to/one-burst.md", folder)
    true, fit = simulated_bursts(folder).nlargest(1, "fluence").iloc[0], left["fit"]
    assert left["burst"].met == pytest.approx(true["met"], abs=0.02)
    # Each tolerance is about two of the fit's errors.
    assert fit.fluence == pytest.approx(true["fluence"], rel=0.1)
    assert fit.models.loc["compt", "epeak"] == pytest.approx(true["epeak"], rel=0.1)
    assert fit.t90 == pytest.approx(true["t90"], rel=0.25)
    assert fit.note is None and fit.detector_goodness.idxmin() == "n4"
    assert left["without_n4"].fluence == pytest.approx(fit.fluence, rel=0.1)
    for name in fit.detectors:
        assert fits.getval(folder / f"spectra/{name}.pha", "EXPOSURE", "SPECTRUM") == pytest.approx(0.3, rel=0.05)


def test_alerts_too_faint_alone_are_detected_in_their_stack(folder):
    left = follow("how-to/alert.md", folder)
    table, stack = left["found"].table, left["stack"]
    assert (folder / "detection.png").exists() and (folder / "limit.png").exists()
    assert all(seconds_to_nearest_burst(folder, time) < 0.02 for time in table["time"])
    assert list(pd.read_csv(folder / "alert-results.csv")["status"]) == ["upper_limit"] * 5
    assert stack["false_alarm_probability"] < 0.001 and abs(stack["lag_s"]) < stack["duration"]


def test_the_published_tables_leave_out_the_overridden_noise(folder):
    left = follow("how-to/check-and-publish.md", folder)
    catalog, published = left["run"].catalog, Table.read(folder / "bursts.mrt", format="ascii.mrt")
    (noise,) = catalog[catalog["assigned_by"] == "override"].itertuples()
    assert noise.association == "unassociated" and seconds_to_nearest_burst(folder, noise.trigtime) > 0.2
    assert list(published["trigger_id"]) == [each for each in catalog["trigger_id"] if each != noise.trigger_id]
    assert all(seconds_to_nearest_burst(folder, time) < 0.1 for time in left["sample"]["trigtime"])
    assert (folder / "bursts.tex").read_text().count("\n2020-04-27") == len(left["sample"])
    assert (folder / "hardness.pdf").read_bytes().startswith(b"%PDF")


def test_a_blind_search_finds_the_unknown_source(tmp_path):
    follow("how-to/cluster.md", tmp_path)
    run = mt.open_results(tmp_path / "results/blind")
    source = run.table("truth").query("source == 'Unknown source'")
    assert run.candidates["channel"].tolist() == ["subcluster"]
    assert nearest(directions_of(source), directions_of(run.candidates))[1][0] < 3
    assert 0.05 < run.candidates["false_alarm_probability"].item() < 0.3


def test_the_config_for_a_cluster_is_the_papers_but_for_its_method():
    paper = yaml.safe_load((ROOT / "config/examples/paper.yaml").read_text())
    years = configs_on("how-to/cluster.md")[-1] | {"method": "paper", "results": paper["results"]}
    assert mt.config.parse_config(years) == mt.config.parse_config(paper)


def test_keeping_up_searches_only_the_new_day(folder):
    follow("how-to/keep-up.md", folder)
    before, after = folder / "results/practice", folder / "results/daily"
    assert contents(after / "days/2020-04-27") == contents(before / "days/2020-04-27")
    search_log = "logs/search_day/2020-04-27.log"
    assert (after / search_log).read_text() == (before / search_log).read_text()

    run = mt.open_results(after)
    simulated = run.table("truth").query("kind == 'magnetar' and expected_snr > 9")
    assert set(simulated["trigtime"].dt.day) == {27, 28}
    assert matched(simulated, run.table("sources/bursts").query("association == 'SGR 1935+2154'"))["found"].all()


def test_shared_results_are_complete(practice, folder):
    follow("how-to/share.md", folder)
    with tarfile.open(folder / "report.tar.gz") as packed:
        assert {"report/index.html", "report/tables/catalog.fits"} <= set(packed.getnames())
    original = contents(practice / "results/practice")
    assert contents(folder / "results/practice") == original
    assert contents(folder / "colleague/results/practice") == original
    assert broken_links(folder / "colleague/results/practice/report") == []

    merged = folder / "results/both"
    assert mt.open_results(merged).livetime["livetime_s"].round().tolist() == [90, 90]
    assert contents(merged / "days/2020-04-28") == contents(folder / "results/second/days/2020-04-28")
    assert not (merged / "logs/search_day/2020-04-28.log").exists()
