"""One whole run, downloaded from a server, in a folder with an awkward name."""

import doctest
import json

import arviz
import jax
import numpy as np
import pyarrow.parquet as pq
import pytest
import yaml

from magnetrawl import open_results
from magnetrawl.config import parse_config
from tests.support.examples import documented_callables, run_examples
from tests.support.server import ArchiveServer
from tests.support.stage import matched
from tests.support.workflow import ROOT, SMALL_SIMULATION, Workflow, copy_without_dates

CATALOG_RULES = {"fit_day", "assemble_catalog", "export_catalog", "file_samples", "measure_rates", "build_report"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory, shared_results):
    """Its server is gone, and so are its raw files."""
    folder = tmp_path_factory.mktemp("run")
    simulation = Workflow(folder / "simulation", shared_results)
    simulation.run("collect_truth", "out/simulated/bat/2020-04-27", **SMALL_SIMULATION)
    workflow = Workflow(folder / 'Ada\'s "new" run', shared_results, results='the "best" of Ada\'s results')
    with ArchiveServer(folder / "server") as server:
        url = server.publish(simulation.results / "simulated")
        archives = {"gbm": {"archive": url}, "bat": {"archive": url, "imager": "native"}}
        workflow.output = workflow.run(days=SMALL_SIMULATION["days"], downloads={"max_days_on_disk": 1}, **archives)
    workflow.truth, workflow.simulated = simulation.table("truth"), simulation.results / "simulated"
    return workflow


def test_simulated_bursts_become_one_subcluster(finished):
    bursts = matched(finished.truth, finished.table("catalog"))
    assert list(bursts["found"]) == [True] * 4
    assert (bursts["pastro"] > 0.99).all()
    assert list(bursts["catalog_index"]) == [0, 1, 2, 3]
    assert set(bursts["association"]) == {"SGR 1935+2154"}
    assert (bursts["pbat"] > 0.9).all()
    assert list(bursts["loc_source"].dropna()) == ["BAT"] * 2
    assert set(finished.table("bat/images")["product"].dropna()) == {"events", "scaled_map"}
    subcluster = finished.table("subclusters").squeeze()
    assert (subcluster["n_bursts"], subcluster["ra"], subcluster["dec"]) == (
        4,
        pytest.approx(293.7, abs=6),
        pytest.approx(21.9, abs=6),
    )
    assert list(finished.table("livetime")["livetime_s"]) == pytest.approx([40, 40])


def test_named_bursts_are_fitted_and_their_samples_open_in_arviz(finished):
    bursts = matched(finished.truth, finished.table("catalog"))
    assert list(bursts["fluence_trigger"]) == pytest.approx(list(bursts["fluence"]), rel=0.3)
    assert list(finished.table("light_curves")["catalog_index"]) == [0, 1, 2, 3]
    spectra, sky = (
        arviz.from_netcdf(finished.results / f"samples/2_{kind}.nc") for kind in ("spectra", "localization")
    )
    assert np.median(spectra.posterior["kt_ottb"]) == pytest.approx(bursts["kt_median_ottb"][2])
    assert np.median(sky.posterior["dec"]) == pytest.approx(bursts["dec_median"][2], abs=1e-4)
    assert arviz.ess(spectra, var_names=["kt_ottb"])["kt_ottb"] > 400


def test_only_what_a_change_affects_runs_again(finished):
    downstream = {"cluster_bursts", "associate_bursts", "find_candidates", "collect_exposure"} | CATALOG_RULES
    downstream.add("list_outside_selection")
    follow_up = {"fit_pbat", "match_gbm_catalog", "find_counterparts"}
    assert not list(finished.results.glob("raw/*/????-*"))
    assert finished.would_run() == finished.would_run(downloads={"connections": 1, "keep": True}) == set()
    assert (
        finished.would_run(selection={"max_epeak_kev": 50, "min_pastro": 0.9}, clustering={"min_bursts": 4})
        == downstream
    )
    cuts = {"classification": {"sgr3_duration_s": 0.5}, "vetoes": {"min_snr_without_best_detector": 3}}
    assert finished.would_run(**cuts) == downstream | follow_up | {"collect_triggers", "fit_pastro", "expose_day"}
    psource = {"counterparts": {"min_psource": 0.8}, "bat_imaging": {"min_pbat": 0.9}}
    assert finished.would_run(**psource) == downstream - {"cluster_bursts"} | {"find_counterparts"}
    assert finished.would_run(spectra={"bootstraps": 100}, candidates={"scrambles": 100}) == CATALOG_RULES | {
        "find_candidates",
        "collect_exposure",
    }
    assert finished.would_run(pbat={"prior_share": 0.1}) - downstream == follow_up
    relocalized = finished.would_run(localization={"nside": 128})
    assert "localize_day" in relocalized
    assert not {"search_day", "download_gbm_day"} & relocalized
    assert finished.would_run("injections") == {"download_gbm_day_again", "inject_day", "measure_efficiency"}


def test_the_source_has_its_exposure_rate_and_energies(finished):
    source = open_results(finished.results).source("sgr1935")
    days = source.exposure.set_index("day")
    with_bursts = days.loc[source.bursts["trigtime"].dt.date.unique()]
    assert list(with_bursts["exposure_s"]) == pytest.approx([40], abs=0.1)
    assert with_bursts["fluence_50"].between(5e-9, 1e-7).all()
    whole_run = source.rates.query("episode == -1").squeeze()
    assert whole_run["n_bursts"] == 4
    assert whole_run["rate_low"] < whole_run["rate"] < whole_run["rate_high"]
    sphere_cm2 = 4 * np.pi * (6.6 * 3.086e21) ** 2
    assert list(source.bursts["energy"]) == pytest.approx(list(sphere_cm2 * source.bursts["fluence"]), rel=1e-3)


def test_a_timing_solution_repeats_no_fit(finished):
    (finished.folder / "a.par").write_text("F0 0.25\nPEPOCH 58966\n")
    spin = {"par_files": {"sgr1935": "a.par"}}
    assert finished.would_run(spin=spin) == CATALOG_RULES - {"fit_day"}
    catalog = finished.table("catalog")
    assert ((catalog["barycentric_mjd"] - catalog["mjd"]) * 86400).between(69 - 500, 69 + 500).all()
    assert (catalog["luminosity"] * catalog["t90"] / catalog["energy"]).max() == pytest.approx(0.9)


def test_another_list_of_sources_repeats_no_search(finished):
    (finished.folder / "mine.csv").write_text("name,ra_deg,dec_deg\nSGR 1935+2154,293.73,21.90\n")
    planned = finished.would_run(known_sources={"magnetars": "mine.csv"})
    assert {"expose_day", "collect_exposure"} <= planned
    assert not {"download_gbm_day", "search_day", "localize_day"} & planned


def test_an_upgrade_says_what_it_repeats_and_downloads_nothing_unasked(finished):
    names = "days/2020-04-27/provenance/search_day.json", "provenance/jobs/find_candidates.json"
    records = {path: path.read_text() for path in (finished.results / name for name in names)}
    for path, text in records.items():
        path.write_text(json.dumps(json.loads(text) | {"version": 99}))
    try:
        said = finished.run("--dry-run")
        assert "run again, as do the stages that use them: find_candidates." in said
        assert "keep their older results: search_day." in said
        assert finished.would_run() == {"find_candidates", "collect_exposure", "measure_rates", "build_report"}
        assert finished.would_run("search") == set()
        assert finished.plan(upgrade="all")["download_gbm_day"] == 1
    finally:
        for path, text in records.items():
            path.write_text(text)


def test_one_more_day_is_the_only_one_fetched_and_searched(finished):
    jobs = finished.plan(days=["2020-04-26", *SMALL_SIMULATION["days"]])
    once = (
        "download_gbm_day search_day localize_day download_bat_rates search_bat_rates download_bat_images image_bat_day"
    )
    assert [jobs[rule] for rule in once.split()] == [1] * 7
    assert finished.plan(search={"threshold_sigma": 7})["download_gbm_day"] == 2


def test_results_say_what_made_them(finished):
    stamp = json.loads(
        pq.read_metadata(finished.results / "days/2020-04-27/detections.parquet").metadata[b"provenance"]
    )
    assert (stamp["rule"], stamp["packages"]["jax"]) == ("search_day", jax.__version__)
    assert stamp["settings"]["search"]["threshold_sigma"] == 6.3
    assert stamp["config"]["days"] == SMALL_SIMULATION["days"]
    files = finished.table("provenance/raw_files").query("day == '2020-04-27'").set_index("file")
    assert files.loc["glg_poshist_all_200427_v00.fit", "version"] == 0
    assert [files.index.str.contains(kind).sum() for kind in ("_tte_", "brtms", "bevsh", "aperture")] == [14, 1, 2, 1]
    assert (
        parse_config(yaml.safe_load((finished.results / "provenance/config.yaml").read_text())).days
        == parse_config(finished.config).days
    )


def test_the_run_ends_with_a_summary_and_a_report_of_every_burst(finished):
    assert len(finished.output.splitlines()) < 25
    assert "rule search_day:" in (finished.results / "logs/snakemake.log").read_text()
    assert "4 magnetar-like bursts, 4 of them from 1 known magnetar" in finished.output
    assert f"Report: {finished.results.name}/report/index.html" in finished.output
    report = finished.results / "report"
    assert {path.stem for path in report.glob("bursts/*.png")} == set(finished.table("catalog")["trigger_id"])
    assert {"significance", "source_probability", "clusters", "fluences"} <= {
        path.stem for path in report.glob("figures/*.pdf")
    }
    assert "Simulated data" not in (report / "index.html").read_text()
    for fit in finished.table("days/2020-04-27/fits").itertuples():
        assert fit.spectrum_model.sum() == pytest.approx((fit.spectrum_counts - fit.spectrum_background).sum(), rel=0.2)


def test_a_deleted_catalog_is_made_again_and_nothing_else(finished):
    before = finished.table("catalog")
    (finished.results / "catalog.parquet").unlink()
    assert "because catalog.parquet is missing: assemble_catalog.\n1 job to run." in finished.run()
    assert finished.table("catalog").equals(before)
    assert finished.would_run() == set()


FAULTY_FIT = """
import magnetrawl.catalog

def fail(self, cutout, request):
    raise {error}

magnetrawl.catalog.BurstFitter.__call__ = fail
"""


def test_a_fit_that_raises_fails_its_job_or_is_counted(finished, tmp_path):
    """The fault is put into a copy of the workflow's script."""
    copy = Workflow(tmp_path)
    copy_without_dates(finished.results, copy.results)
    copy.config = finished.config | {"results": "out", "spectra": {"bootstraps": 100}}
    script = copy.use_own_workflow() / "workflow/scripts/fit_day.py"
    plain, fits = script.read_text(), (copy.results / "days/2020-04-27/fits.parquet").read_bytes()

    script.write_text(FAULTY_FIT.format(error="EOFError('a damaged kernel')") + plain)
    failed = copy.attempt("assemble_catalog")
    assert failed.returncode != 0
    assert failed.stdout.splitlines()[-1].startswith("  2020-04-27, fit_day: EOFError: a damaged kernel")
    assert (copy.results / "days/2020-04-27/fits.parquet").read_bytes() == fits
    assert copy.table("catalog")["fluence"].notna().all()

    script.write_text(FAULTY_FIT.format(error="FloatingPointError('overflow')") + plain)
    assert "The fit failed on the data of 4 bursts" in copy.run("assemble_catalog")


def test_the_manuals_examples(finished, tmp_path, monkeypatch):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/demo").symlink_to(finished.results)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs/api.md"), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 10) == (0, True)


@pytest.mark.parametrize("name", documented_callables())
def test_the_docstrings_examples(finished, tmp_path, monkeypatch, name):
    """They are written for the demo, which also keeps its simulated archive in its results folder."""
    (demo := tmp_path / "results/demo").mkdir(parents=True)
    for path in (*finished.results.iterdir(), finished.simulated):
        (demo / path.name).symlink_to(path)
    monkeypatch.chdir(tmp_path)
    outcome = run_examples(name)
    assert (outcome.failed, outcome.attempted > 1) == (0, True)
    assert [path.name for path in tmp_path.iterdir()] == ["results"]


@pytest.mark.long
def test_a_change_of_association_refits_only_what_it_changes(finished):
    def fitted_again(*arguments, **settings):
        finished.run("assemble_catalog", *arguments, **settings)
        return (finished.results / "logs/fit_day/2020-04-27.log").read_text().count(": fitted")

    (finished.folder / "mine.csv").write_text("start,ra_deg,dec_deg,association\n2020-04-27,294,22,SGR 2013+34\n")
    assert fitted_again(association={"overrides": "mine.csv"}) == 4
    assert fitted_again(association={"overrides": "mine.csv", "neighbour_days": 5}) == 0
    assert fitted_again("--forcerun", "fit_day") == 4
    assert finished.table("catalog")["fluence"].notna().all()


def test_a_misspelt_key_stops_the_run_before_any_job(tmp_path):
    workflow = Workflow(tmp_path)
    failed = workflow.attempt(**SMALL_SIMULATION, selection={"max_epeak_keV": 50})
    assert failed.returncode != 0
    assert "selection.max_epeak_keV (the nearest valid one is selection.max_epeak_kev)" in failed.stdout
    assert "Traceback" not in failed.stdout
    assert not workflow.results.exists()
