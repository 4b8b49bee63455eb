"""A known source's numbers, its page and its record."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from magnetrawl import InputError, open_results
from magnetrawl.config import NamedSource
from magnetrawl.plots import activity, day_edges
from magnetrawl.plots._source_numbers import fluence_distribution, waiting_times
from magnetrawl.report import build_report
from magnetrawl.tables import OUTSIDE_SELECTION, SOURCE_ACTIVITY
from tests.support.made_up_run import ACTIVE, add_tables, exposure_of, read_run, released
from tests.support.workflow import broken_links


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return released(tmp_path_factory.mktemp("old"))


@pytest.fixture(scope="module")
def new(old, tmp_path_factory):
    results = shutil.copytree(old, tmp_path_factory.mktemp("new") / "out")
    add_tables(results)
    return results


def test_activity_tells_no_bursts_from_no_knowledge():
    days = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-03", "2020-01-05"]).date
    exposure = exposure_of(["A"], days, np.array([10, 20, np.nan, np.nan]))
    bursts = pd.DataFrame(
        {"trigtime": pd.to_datetime(["2020-01-01 00:00", "2020-01-01 23:59", "2020-01-05 01:00"], utc=True)}
    )
    table = activity(bursts, exposure, day_edges(bursts, exposure))
    assert table["n_bursts"].fillna(-1).tolist() == [2, 0, -1, -1, 1]
    assert table["exposure_s_per_day"].fillna(-1).tolist() == [10, 20, -1, -1, -1]


def test_waits_that_were_cut_short_count_as_lower_limits():
    table = waiting_times(pd.DataFrame({"wait_s": [1, 2, 3, 4, None], "wait_is_cut_short": [0, 1, 0, 1, None]}))
    assert table["share_longer"].tolist() == pytest.approx([0.75, 0.75, 0.375, 0.375])
    assert table["share_longer_err"][0] == pytest.approx(np.sqrt(0.75 * 0.25 / 4))
    assert waiting_times(pd.DataFrame({"wait_s": [1.0], "wait_is_cut_short": True})).empty


def test_the_power_law_gives_back_the_bursts_that_were_missed():
    rng = np.random.default_rng(0)
    true = 2e-9 * rng.uniform(size=100_000) ** (-1 / 0.8)
    found = true[true > 4e-8 * np.exp(0.4 * rng.normal(size=len(true)))]
    table = fluence_distribution(pd.DataFrame({"fluence": found}), exposure_of(["A"], [None]), 0.8)
    faint = table[table["fluence"].between(1e-8, 1e-7)].iloc[::200]
    assert faint["power_law"].tolist() == pytest.approx([(true >= each).sum() for each in faint["fluence"]], rel=0.05)
    assert faint["power_law_detected"].tolist() == pytest.approx(faint["n_bursts_above"].tolist(), rel=0.05)


def test_pages_and_records_give_the_same_numbers(new, blank_figures, tmp_path):
    build_report(read_run(new), tmp_path, 1)
    assert not broken_links(tmp_path)
    assert len(list(tmp_path.glob("sources/*.html"))) == 34
    assert "9 kpc (Made &amp; up)" in (tmp_path / "sources/sgr-1935-2154.html").read_text()
    assert "&lt; 5 bursts per day" in (tmp_path / "sources/sgr-1806-20.html").read_text()
    assert (tmp_path / "figures/sky_exposure.fits").read_bytes() == (new / "exposure/sky.fits").read_bytes()
    source = open_results(new).source("sgr j1935")
    for panel in ("activity", "fluences", "hardness", "waits", "rates"):
        assert (tmp_path / f"sources/sgr-1935-2154.{panel}.csv").read_text() == source.numbers(panel).to_csv(
            index=False
        )
    assert source.bursts["energy"].tolist() == [1e39, 9e38, 4e38]
    assert "3.5 (2–6) a day" in repr(source)
    assert "under 5 a day" in repr(open_results(new).source("1806-20"))


@pytest.mark.parametrize(("wait_s", "said"), [(100, "in 2 groups"), (1, "a single group can lie at any phase")])
def test_spin_phases_and_their_test(new, blank_figures, tmp_path, wait_s, said):
    run = read_run(new)
    spin = {"spin_phase": [0.12, 0.45, None], "spin_period": 3.2, "spin_note": [None, None, "no phase: too late"]}
    catalog = run["catalog"].assign(barycentric_mjd=58966 + np.arange(3) * wait_s / 86400, **spin)
    build_report(replace(run, tables=run.tables | {"catalog": catalog}), tmp_path, 1)
    page = (tmp_path / "sources/sgr-1935-2154.html").read_text()
    assert said in page and "1 burst: no phase: too late" in page and not broken_links(tmp_path)
    histogram = pd.read_csv(tmp_path / "sources/sgr-1935-2154.spin.histogram.csv")
    assert list(histogram["n_bursts"]) == [0, 1, 0, 0, 1, 0, 0, 0, 0, 0]
    assert "Spin phases" not in (tmp_path / "sources/sgr-1806-20.html").read_text()


def test_a_burst_shows_its_errors_its_limits_and_a_poor_fit(new, blank_figures, tmp_path):
    run = read_run(new)
    fit = {
        "best_model": "compt",
        "epeak_median_compt": 1640,
        "epeak_err_minus_compt": 1533,
        "epeak_err_plus_compt": 2290,
    }
    fit |= {"epeak_is_bounded_compt": [False, True, True], "fit_is_poor": [True, False, False]}
    fit |= {"goodness": [0, 0.4, 0.5], "fluence_is_lower_limit": [True, False, False]}
    fit |= {"peak_flux": 123, "peak_flux_err_plus": 5, "peak_flux_err_minus": 4}
    build_report(replace(run, tables=run.tables | {"catalog": run["catalog"].assign(**fit)}), tmp_path, 1)
    poor, good, _ = ((tmp_path / f"bursts/{name}.html").read_text() for name in run["catalog"]["trigger_id"])
    lists = [(tmp_path / f"{name}.html").read_text() for name in ("index", "sources/sgr-1935-2154", "subclusters/0")]
    for page in (poor, *lists):
        assert "epeak not bounded (68% from 110 to 3930 keV)" in page
        assert "&lt; 10⁻⁶ <strong>poor fit</strong>" in page
    assert all(page.count("<strong>poor fit") == 1 and "≥ 123" in page for page in lists)
    assert all('≥ 123.0 <span class="errors">+5.0 <br>−4.0</span>' in page for page in lists)
    assert "<strong>At least</strong> 123.0 (+5.0, −4.0) over 64 ms" in poor
    assert "epeak 1600 (+2300, −1500) keV" in good
    assert "poor fit</strong>" not in good
    assert "At least" not in good


def test_a_catalog_of_the_first_release_still_gets_its_pages(old, new, blank_figures, tmp_path):
    results = shutil.copytree(new, tmp_path / "out")
    shutil.copy(old / "catalog.parquet", results)
    build_report(run := read_run(results), tmp_path / "report", 1)
    page = (tmp_path / f"report/bursts/{run['catalog']['trigger_id'][0]}.html").read_text()
    assert f"kt {run['catalog']['kt_median_ottb'][0]:.3g} keV" in page
    assert "Goodness of fit" not in page


def test_unknown_exposure_is_not_shown_as_zero(new, blank_figures, tmp_path):
    run = read_run(new)
    emptied = {name: run[name][:0] for name in ("catalog", "subclusters", "exposure", "rates", "source_bursts")}
    emptied["magnetars"] = run["magnetars"][run["magnetars"]["magnetar"] == ACTIVE]
    build_report(replace(run, tables=run.tables | emptied), tmp_path, 1)
    assert (tmp_path / "sources/sgr-1935-2154.html").read_text().count("Not known") == 3
    assert not broken_links(tmp_path)


@pytest.mark.parametrize("name", [ACTIVE, "SGR 1806-20"])
def test_the_pages_of_a_run_on_one_source(new, blank_figures, tmp_path, name):
    run = read_run(new)
    catalog = run["catalog"].assign(assigned_by="source", source_probability=[1, 1, 0.6], directed_snr=[30, 20, 4.4])
    catalog["in_selection"] = [True, True, False]
    catalog.loc[2, ["origin", "pastro", "pbat", "bat_snr", "subcluster"]] = "source_search", None, None, None, -1
    outside = {"trigger_id": "the flare", "source": ACTIVE, "failed_cuts": "band_epeak_median pe_duration"}
    tables = {
        "catalog": catalog,
        "triggers": run["triggers"][run["triggers"]["trigger_id"] != catalog["trigger_id"][2]],
        "source_bursts": run["source_bursts"].assign(threshold_snr=4.2),
        "rates": run["rates"].assign(data_choice="near_triggers"),
        "activity": SOURCE_ACTIVITY.completed([{"threshold_snr": 4.2}, {"threshold_snr": 6.5}]),
        "outside_selection": OUTSIDE_SELECTION.completed([outside]),
    }
    build_report(replace(run, tables=run.tables | tables).about(NamedSource(name=name), 10), tmp_path, 1)
    assert not broken_links(tmp_path)
    index, active, quiet = (
        (tmp_path / f"{page}.html").read_text() for page in ("index", "sources/sgr-1935-2154", "sources/sgr-1806-20")
    )
    own, other = (active, quiet) if name == ACTIVE else (quiet, active)
    assert "4.2 to 6.5" in own
    assert "4.2 to 6.5" not in other
    assert "<td>too hard, too long</td>" in index
    for page in (index, own):
        assert ("Expected number of false bursts: 0.4" if name == ACTIVE else "no burst in") in page
        assert ("the source of these bursts is your assumption" in page) == (name != ACTIVE)
        assert "The days were chosen for their bursts" in page
    assert own.count("<strong>outside</strong>") == (name == ACTIVE)


def test_a_source_of_the_last_release(old):
    results = open_results(old)
    source = results.source("1935+2154")
    assert (source.name, len(source.bursts)) == (ACTIVE, 3)
    assert "not made" in repr(source)
    assert len(source.plot().axes) == 5
    assert not results.source("4u 0142").plot().axes
    for asked, cause in [
        (lambda: source.exposure, "the target exposure makes it"),
        (lambda: source.rates, "the target rates makes it"),
        (lambda: source.plot("waits"), "the target rates makes it"),
        (lambda: source.plot("wait"), "is no panel"),
        (lambda: results.source("SGR 1953+2154"), "the nearest name is SGR 1935"),
        (lambda: results.source("SGR 18"), "could be"),
    ]:
        with pytest.raises(InputError, match=cause):
            asked()
