import arviz
import numpy as np
import pytest

from tests.support.stage import Stage, matched
from tests.support.workflow import Workflow

MAGNETAR = {
    "name": "SGR 1935+2154",
    "ra_deg": 293.7333,
    "dec_deg": 21.8967,
    "last_day": "2020-04-27",
    "bursts_per_day": 4,
}
CATALOG_RULES = {"fit_day", "assemble_catalog", "export_catalog", "file_samples"}
SIMULATED = {
    "days": ["2020-04-27", "2020-04-28"],
    "gbm": {"archive": "simulated"},
    "bat": {"archive": "simulated", "imager": "native"},
    "simulation": {
        "seconds_per_day": 40,
        "magnetars": [MAGNETAR],
        "grbs_per_day": 0,
        "nuisances_per_day": 0,
        "snr": [15, 40],
    },
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    workflow = Workflow(tmp_path_factory.mktemp("run"))
    workflow.run(**SIMULATED)
    return workflow


def test_simulated_bursts_become_one_subcluster(finished):
    bursts = matched(finished.table("truth"), finished.table("catalog"))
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
    bursts = matched(finished.table("truth"), finished.table("catalog"))
    assert list(bursts["fluence_trigger"]) == pytest.approx(list(bursts["fluence"]), rel=0.3)
    assert list(finished.table("light_curves")["catalog_index"]) == [0, 1, 2, 3]
    spectra, sky = (
        arviz.from_netcdf(finished.results / f"samples/2_{kind}.nc") for kind in ("spectra", "localization")
    )
    assert np.median(spectra.posterior["kt_ottb"]) == pytest.approx(bursts["kt_median_ottb"][2])
    assert np.median(sky.posterior["dec"]) == pytest.approx(bursts["dec_median"][2], abs=1e-4)
    assert arviz.ess(spectra, var_names=["kt_ottb"])["kt_ottb"] > 400


def test_only_what_a_change_affects_runs_again(finished):
    downstream = {"cluster_bursts", "associate_bursts", "find_candidates"} | CATALOG_RULES
    follow_up = {"fit_pbat", "match_gbm_catalog", "image_bat_day", "find_counterparts"}
    assert finished.would_run() == set()
    assert finished.would_run(selection={"max_epeak_kev": 50}) == downstream
    assert finished.would_run(selection={"min_pastro": 0.9}) == downstream
    for change in ({"classification": {"sgr3_duration_s": 0.5}}, {"vetoes": {"min_snr_without_best_detector": 3}}):
        assert finished.would_run(**change) - downstream - follow_up == {"collect_triggers", "fit_pastro"}
    assert finished.would_run(spectra={"bootstraps": 100}) == CATALOG_RULES
    assert finished.would_run(candidates={"scrambles": 100}) == {"find_candidates"}
    assert finished.would_run(pbat={"prior_share": 0.1}) - downstream == follow_up
    relocalized = finished.would_run(localization={"nside": 128})
    assert "localize_day" in relocalized
    assert "search_day" not in relocalized


def test_a_change_of_association_refits_only_what_it_changes(finished):
    def fitted_again(**settings):
        finished.run(**settings)
        return (finished.results / "logs/fit_day/2020-04-27.log").read_text().count(": fitted")

    (finished.folder / "mine.csv").write_text("start,ra_deg,dec_deg,association\n2020-04-27,294,22,SGR 2013+34\n")
    assert fitted_again(association={"overrides": "mine.csv"}) == 4
    assert fitted_again(association={"neighbour_days": 5}) == 0
    assert finished.table("catalog")["fluence"].notna().all()


def test_a_misspelt_key_stops_the_run_before_any_job(tmp_path):
    workflow = Workflow(tmp_path)
    failed = workflow.attempt(**SIMULATED, selection={"max_epeak_keV": 50})
    assert failed.returncode != 0
    assert "selection.max_epeak_keV (the nearest valid one is selection.max_epeak_kev)" in failed.stdout
    assert "Traceback" not in failed.stdout
    assert not workflow.results.exists()


def test_bad_missing_new_and_deleted_files(workflow, database, tmp_path):
    stage = Stage.simulated(database, 30, detectors=["n0", "n1"])
    raw = stage.write(tmp_path / "raw")
    damaged, poshist = raw / "glg_tte_n1_200427_12z_v00.fit.gz", raw / "glg_poshist_all_200427_v00.fit"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    failed = workflow.attempt("search", days=["2020-04-27"], gbm={"archive": "raw"})
    assert failed.returncode != 0
    assert f"ERROR: raw/{damaged.name}: truncated: the gzip stream ends early\n" in failed.stdout
    assert "Traceback" not in failed.stdout
    assert not [path for path in (workflow.results / "days").rglob("*") if path.is_file()]

    damaged.unlink()
    poshist.rename(tmp_path / "aside")
    assert "WARNING: 2020-04-27: 0 s searched; no attitude (poshist or trigdat): 30 s" in workflow.run()
    assert workflow.table("livetime")["livetime_s"].item() == 0
    assert workflow.table("catalog").empty

    (tmp_path / "aside").rename(poshist)
    workflow.run("search")
    assert workflow.table("livetime")["livetime_s"].item() == pytest.approx(30)
    poshist.unlink()
    assert "search_day" not in workflow.would_run("search")
