import json
import shutil
from datetime import datetime, timedelta, timezone

import healpy as hp
import jax
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time
from nbclient import NotebookClient
from nbformat import read

import magnetrawl as mt
from magnetrawl.api.common import _archive, past_met
from magnetrawl.timing import day_span_met, utc_from_met
from tests.support.stage import DAY, GRB_RA_DEC, NOON_MET, Stage
from tests.support.workflow import ROOT, Workflow

SPAN = "2013-12-29 06:39:00", "2013-12-29 06:40:00"
SWIFT = SkyCoord(*GRB_RA_DEC, unit="deg")
FEW = ["n0", "n1", "n3", "n6"]


@pytest.fixture(scope="module")
def grb_folder(real_data):
    return real_data / "gbm/bn131229277"


@pytest.fixture(scope="module")
def found(grb_folder):
    triggers = mt.search_span(*SPAN, archive=grb_folder)
    brightest = max(triggers, key=lambda trigger: trigger.snr)
    return triggers, brightest, mt.localize(brightest), mt.fit_burst(brightest, SWIFT.galactic)


@pytest.fixture(autouse=True)
def own_downloads(tmp_path, monkeypatch):
    monkeypatch.setattr(_archive, "_downloads_folder", lambda: tmp_path / "cache")


def test_grb_131229a_is_as_in_the_workflow(found, grb_folder, tmp_path, shared_results):
    _, brightest, localization, fit = found
    (tmp_path / "sources.csv").write_text("name,ra_deg,dec_deg\nGRB,{},{}\n".format(*GRB_RA_DEC))
    (tmp_path / "names.csv").write_text("start,ra_deg,dec_deg,association\n2013-12-29,85,-4,GRB\n")
    workflow = Workflow(tmp_path, shared_results)
    workflow.run(
        "assemble_catalog",
        days=["2013-12-29"],
        gbm={"archive": str(grb_folder)},
        slides={"count": 0},
        selection={"max_epeak_kev": 5000, "max_duration_s": 30},
        known_sources={"magnetars": "sources.csv"},
        association={"overrides": "names.csv"},
    )
    run = mt.open_results(workflow.results)
    from_workflow = run.catalog.set_index("trigger_id").loc[brightest.trigger_id]
    print(brightest, localization, fit, from_workflow[["trigtime", "snr", "ra_max", "dec_max", "fluence"]], sep="\n")
    assert localization.position.separation(SWIFT).deg < 3
    assert (brightest.trigtime, brightest.duration) == (from_workflow["trigtime"], from_workflow["duration"])
    assert brightest.snr == pytest.approx(from_workflow["snr"], rel=1e-4)
    assert (localization.ra_max, localization.dec_max) == pytest.approx(
        (from_workflow["ra_max"], from_workflow["dec_max"]), abs=0.1
    )
    assert localization.classification == from_workflow["classification"]
    assert fit.fluence == pytest.approx(from_workflow["fluence"], rel=0.05)
    assert np.abs(localization.skymap - run.skymap(brightest.trigger_id)).sum() < 0.2
    assert np.abs(localization.skymap_total - run.skymap(brightest.trigger_id, systematic=True)).sum() < 0.05
    for systematic, expected in ((True, localization.skymap_total), (False, localization.skymap)):
        assert hp.read_map(localization.write_skymap(tmp_path / "a.fit", systematic=systematic)) == pytest.approx(
            expected
        )
        written = hp.read_map(run.write_skymap(brightest.trigger_id, tmp_path / "b.fit", systematic=systematic))
        assert written == pytest.approx(run.skymap(brightest.trigger_id, systematic=systematic))
    assert mt.fit_burst(run.trigger(brightest.trigger_id), SWIFT).fluence == pytest.approx(
        from_workflow["fluence"], rel=0.01
    )
    again = run.burst(brightest.trigger_id).fit().table.set_index("trigger_id").iloc[0]
    pd.testing.assert_series_equal(again, from_workflow[again.index])


def test_records_print_and_plot(found):
    triggers, brightest, localization, fit = found
    assert list(triggers.table["trigger_id"]) == [trigger.trigger_id for trigger in triggers]
    assert triggers.livetime_s == 60
    for record in found:
        assert brightest.trigger_id in repr(record)
        assert "<table" in record._repr_html_()
        assert record.plot()._repr_png_().startswith(b"\x89PNG")
    assert localization.skymap.sum() == pytest.approx(1)
    assert localization.samples["dec"].median() == pytest.approx(localization.table["dec_median"].item())
    assert fit.samples["epeak_compt"].median() == pytest.approx(fit.models.loc["compt", "epeak"])
    assert fit.models.index[0] == fit.best_model


@pytest.mark.usefixtures("grb_folder")
def test_the_notebook_runs(real_data, monkeypatch):
    monkeypatch.setenv("MAGNETRAWL_TEST_DATA", str(real_data))
    notebook = NotebookClient(read(ROOT / "docs/notebooks/grb131229a.ipynb", 4)).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in each for each in shown) == 3
    assert "best_model" in json.dumps([each.get("text/html") for each in shown])


def test_a_url_gives_only_the_files_of_the_span_and_only_once(database, archive):
    for hour in (-2, 0, 1):
        stage = Stage.simulated(database, 30, start_met=NOON_MET + 3600 * hour + 1800, detectors=FEW)
        stage.add_magnetar_burst(15, 40)
        stage.write(archive.root / "daily/2020/04/27/current")
    # The last poshist to be written is that of the last hour.
    span = "2020-04-27 13:30:05", "2020-04-27 13:30:25"
    (trigger,) = mt.search_span(*span, archive=archive.url)
    wanted = [f"glg_tte_{name}_200427_13z_v00.fit.gz" for name in FEW] + ["glg_poshist_all_200427_v00.fit"]
    assert sorted(archive.files_asked_for()) == sorted(wanted)
    archive.requests.clear()
    assert mt.search_span(*span, archive=archive.url)[0].snr == trigger.snr
    with pytest.raises(mt.InputError, match="no TTE data"):
        mt.search_span("2020-04-27 05:30", "2020-04-27 05:31", archive=archive.url)
    assert archive.files_asked_for() == []


def test_the_downloads_stay_within_their_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(_archive, "_MAX_CACHED_BYTES", 15)
    (folder := tmp_path / "cache/server").mkdir(parents=True)
    for name in "abc":
        (folder / f"glg_{name}").write_bytes(bytes(10))
    _archive._make_room([folder / "glg_a", folder / "glg_b"])
    assert sorted(path.name for path in folder.iterdir()) == ["glg_a", "glg_b"]


def test_a_span_across_midnight_in_double_precision(database, tmp_path):
    stage = Stage.simulated(database, 60, start_met=day_span_met(DAY)[1] - 30, detectors=FEW)
    for at_s in (10, 25, 35, 50):
        stage.add_magnetar_burst(at_s, 40, t90_s=0.05)
    span = (utc_from_met(stage.zero_met + at_s) for at_s in (20.5, 40))
    with jax.enable_x64():
        triggers = mt.search_span(*span, archive=stage.write(tmp_path))
    assert [trigger.trigger_id[:8] for trigger in triggers] == ["20200427", "20200428"]
    assert triggers.livetime_s == pytest.approx(19.5)
    assert not mt.search_span(
        "2020-04-28", "2020-04-28 00:00:10", archive=tmp_path, settings={"search": {"threshold_sigma": 99}}
    )


def test_a_simulated_archive():
    settings = {"simulation": {"seconds_per_day": 20, "background_hz": 10_000, "snr": [30, 40]}}
    triggers = mt.search_span("2020-04-27", "2020-04-28", archive="simulated", settings=settings)
    assert triggers.livetime_s == pytest.approx(20, abs=1)
    assert len(triggers) >= 2


@pytest.mark.parametrize(
    "time",
    [
        "2013-12-29T06:39:00.25",
        "29 Dec 2013 06:39:00.25",
        datetime(2013, 12, 29, 6, 39, 0, 250000),
        datetime(2013, 12, 29, 8, 39, 0, 250000, timezone(timedelta(hours=2))),
        np.datetime64("2013-12-29T06:39:00.25"),
        Time("2013-12-29 06:39:35.25", scale="tai"),
    ],
    ids=repr,
)
def test_ways_to_write_a_time(time):
    assert utc_from_met(past_met("start", time)) == pd.Timestamp("2013-12-29 06:39:00.25Z")


@pytest.mark.parametrize(
    ("span", "settings", "message"),
    [
        (("2013-12-29 12:00", "2013-12-29 12:01"), None, "bn131229277: nothing can be searched .* no TTE data"),
        (("2999-01-01", "2999-01-02"), None, "start: .* in the future"),
        (("2001-01-01", "2001-01-02"), None, "before Fermi was launched"),
        (SPAN[::-1], None, "stop: .* after start"),
        (("2013-12-01", "2013-12-30"), None, "more than a day"),
        (("noon", SPAN[1]), None, "start: is 'noon'"),
        ((409991967.5, SPAN[1]), None, "start: .* should be one time"),
        (SPAN, {"search": {"treshold_sigma": 7}}, "nearest valid one is search.threshold_sigma"),
        (SPAN, "fast", "settings: should be a mapping"),
    ],
)
def test_bad_requests(grb_folder, span, settings, message):
    with pytest.raises(mt.InputError, match=message):
        mt.search_span(*span, archive=grb_folder, settings=settings)


def test_bad_folders(grb_folder, tmp_path):
    with pytest.raises(mt.InputError, match="nowhere: should be an existing folder"):
        mt.search_span(*SPAN, archive=tmp_path / "nowhere")
    shutil.copy(grb_folder / "glg_tte_n9_bn131229277_v00.fit.gz", tmp_path)
    with pytest.raises(mt.InputError, match=r"no attitude \(poshist or trigdat\): 60 s"):
        mt.search_span(*SPAN, archive=tmp_path)
    with pytest.raises(mt.InputError, match="holds no results"):
        mt.open_results(tmp_path)


def test_bad_triggers_and_positions(found):
    triggers, brightest, *_ = found
    with pytest.raises(mt.InputError, match="trigger: is a Triggers"):
        mt.localize(triggers)
    with pytest.raises(mt.InputError, match="position: should be one SkyCoord"):
        mt.fit_burst(brightest, GRB_RA_DEC)
    nadir = SkyCoord(*-np.array(brightest._row["position_km"]), representation_type="cartesian")
    with pytest.raises(mt.InputError, match="behind the Earth"):
        mt.fit_burst(brightest, nadir)
