"""The how-to pages on one burst, an alert and publishing, followed as written and compared with what was simulated."""

import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table

from tests.support.manual import follow
from tests.workflow.test_how_to import folder as folder, practice as practice


def simulated_bursts(folder):
    truth = pd.read_parquet(folder / "results/practice/truth.parquet")
    return truth[truth["kind"] == "magnetar"]


def seconds_to_nearest_burst(folder, time):
    return (simulated_bursts(folder)["trigtime"] - time).abs().min().total_seconds()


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
