"""Checking the bursts of made-up runs in a real browser: a long list, follow-ups, and no bursts at all."""

import io
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imsave
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from magnetrawl.config import parse_settings
from magnetrawl.followups import assemble_results, read_followup_requests, rows_by_request
from magnetrawl.report import _build, build_followup_pages, build_report
from magnetrawl.report.pages import _followups
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, FOLLOWUP_RATES
from magnetrawl.timing import met_from_utc, trigger_id_at
from tests.support.made_up_run import ACTIVE, add_tables, read_run, released

OTHER = "1E 1547.0-5408"
N_BURSTS = 230
long_on_a_phone = pytest.mark.parametrize("reader", [1280, pytest.param(390, marks=pytest.mark.long)], indirect=True)
"""There each of the list's cells is a block of its own, which takes seconds to lay out."""


def blank_figures(drawings, folder, cores, everything):
    """Drawing takes most of a report's time. These take a figure's room on the page."""
    picture = io.BytesIO()
    imsave(picture, np.zeros((400, 900)), format="png")
    for drawing in drawings:
        (folder / drawing.name).parent.mkdir(exist_ok=True, parents=True)
        (folder / f"{drawing.name}.png").write_bytes(picture.getvalue())


def built(run, folder, **tables):
    with patch.object(_build, "redraw", blank_figures):
        build_report(replace(run, tables=run.tables | tables), folder, 1)
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """As one from a table of triggers, since made-up bursts have no photons."""
    results = released(tmp_path_factory.mktemp("run"))
    add_tables(results)
    run = read_run(results)
    return replace(run, tables=run.tables | {"livetime": run["livetime"][:0]})


@pytest.fixture(scope="module")
def catalog(run):
    """A burst every 12 minutes. Every fifth is another source's, and every tenth is in no subcluster."""
    number = np.arange(N_BURSTS)
    trigtime = pd.Timestamp("2020-04-28 00:00:01.935", tz="UTC") + pd.to_timedelta(12 * number, "min")
    met = [met_from_utc(each) for each in trigtime]
    return (
        run["catalog"]
        .iloc[number % 3]
        .reset_index(drop=True)
        .assign(
            catalog_index=number,
            trigtime=trigtime,
            met=met,
            trigger_id=[trigger_id_at(each) for each in met],
            association=np.where(number % 5 == 0, OTHER, ACTIVE),
            subcluster=np.select([number % 10 == 0, number % 5 == 0], [-1, 10], 1),
            classification="SGR3",
            snr=8 + np.random.default_rng(0).permutation(N_BURSTS) / 2,
            gbm_catalog=np.where(number == 7, "bn200428058", None),
        )
    )


@pytest.fixture(scope="module")
def report(run, catalog, tmp_path_factory):
    subclusters = run["subclusters"].iloc[[0, 0]].assign(subcluster=[1, 10], association=[ACTIVE, OTHER])
    bursts = run["source_bursts"].iloc[[0] * N_BURSTS].reset_index(drop=True)
    bursts = bursts.assign(
        trigger_id=catalog["trigger_id"], trigtime=catalog["trigtime"], source=catalog["association"]
    )
    return built(run, tmp_path_factory.mktemp("report"), catalog=catalog, subclusters=subclusters, source_bursts=bursts)


def ids(bursts):
    return bursts["trigger_id"].tolist()


@long_on_a_phone
def test_searching_by_each_spelling(reader, report, catalog):
    reader.open(report / "index.html")
    active, other = (ids(catalog[catalog["association"] == name]) for name in (ACTIVE, OTHER))
    expected = {
        "SGR J1935+2154": active,
        "sgr1935": active,
        # The other source's bursts are of the class SGR3, and have 1935 in their ids.
        "SGR 1935": active,
        "1e1547−5408": other,
        "SGR 1806-20": [],
        "2020-04-29T15:36": ["20200429-56161935"],
        "2020-04-28 01:": ids(catalog[5:10]),
        "20200429-56161935": ["20200429-56161935"],
        "bn200428058": ids(catalog[7:8]),
        "subcluster 1": active,
        "1E 1547 subcluster:none 04-29": ids(catalog[120::10]),
    }
    for text, found in expected.items():
        reader.search(text)
        assert reader.listed() == found, text
    reader.search("sgr3")
    Select(reader.find("#bursts-subcluster")).select_by_visible_text("10")
    assert reader.listed() == ids(catalog[5::10])
    assert reader.sees(".list-filters input, .list-filters select")


def test_stepping_through_a_sources_bursts_and_going_back(reader, report, catalog):
    reader.open(report / "index.html")
    reader.search("1e1547")
    reader.sort("SNR")
    reader.sort("SNR")
    order = ids(catalog[catalog["association"] == OTHER].sort_values("snr", ascending=False))

    def is_back_at(trigger_id):
        assert reader.find("input[type=search]").get_property("value") == "1e1547"
        assert reader.listed() == order
        assert reader.find("tr[aria-current]").get_attribute("data-trigger-id") == trigger_id
        assert reader.sees("tr[aria-current] a.burst")

    reader.open_burst(order[-3])
    reader.back()
    is_back_at(order[-3])
    reader.step(Keys.ENTER)
    assert reader.text("#steps output") == "44 of 46 in the catalog, 1e1547"
    assert reader.sees("#steps a")
    reader.follow("Next →")
    assert reader.burst == order[-2]
    reader.step(Keys.ARROW_RIGHT)
    assert reader.burst == order[-1]
    assert reader.find("#next").get_attribute("href") is None
    reader.step("p")
    assert reader.burst == order[-2]
    reader.follow("Back to the list")
    is_back_at(order[-2])


@long_on_a_phone
def test_each_list_has_its_own_order_and_a_page_by_itself_the_catalogs(reader, report, catalog):
    own = ids(catalog[catalog["association"] == OTHER])
    reader.open(report / "sources/1e-1547-0-5408.html")
    reader.open_burst(own[2])
    reader.follow("← Previous")
    assert (reader.burst, reader.text("#steps output")) == (own[1], f"2 of 46 in {OTHER}")
    reader.step("b")
    assert reader.text("h1") == OTHER

    reader.open(report / f"bursts/{own[1]}.html")
    reader.step("n")
    assert reader.burst == catalog["trigger_id"][6]


@long_on_a_phone
def test_a_table_of_over_200_rows(reader, report, catalog):
    reader.open(report / "index.html")
    assert reader.listed() == ids(catalog[:200])
    assert reader.text("#bursts-shown") == "The first 200 of 230 shown."
    reader.sort("SNR")
    order = ids(catalog.sort_values("snr"))
    assert reader.listed() == order[:200]

    reader.open_burst(order[199])
    reader.step("n")
    assert reader.burst == order[200]
    reader.step("b")
    assert reader.sees(f"tr[data-trigger-id='{order[200]}'] a.burst")
    reader.find("#bursts-more").click()
    assert reader.listed() == order
    with reader.arriving():
        reader.browser.refresh()
    assert reader.listed() == order


def test_a_run_without_bursts(reader, run, tmp_path):
    empty = {name: run[name][:0] for name in ("catalog", "subclusters", "source_bursts", "candidates")}
    reader.open(built(run, tmp_path, **empty) / "index.html")
    assert "0 magnetar-like bursts" in reader.text("main")
    assert reader.listed() == []
    reader.open(tmp_path / "sources/sgr-1935-2154.html")
    assert "None in this run" in reader.text("main")


def test_follow_up_pages(reader, tmp_path):
    (table := tmp_path / "times.csv").write_text(
        "name,time\nFRB b,2020-04-28 14:34:24\nFRB a,2020-04-29 15:36:10\nGRB c,2020-04-29 02:15:36\nslip,soon\n"
    )
    config, nothing = parse_settings({}), (FOLLOWUP_PARTS, FOLLOWUP_EVENTS, FOLLOWUP_RATES)
    gathered = rows_by_request(
        read_followup_requests(table, read_magnetars()), *(each.to_frame([]) for each in nothing)
    )
    with patch.object(_followups, "redraw", blank_figures):
        build_followup_pages(
            assemble_results(gathered, config), gathered, config, tmp_path / "index.html", 1, is_simulated=False
        )

    reader.open(tmp_path / "index.html")
    reader.search("2020-04-29T15:36")
    assert reader.column(1, "followups") == ["FRB a"]
    reader.search("frb")
    reader.sort("Name", "followups")
    assert reader.off_the_screen() == []
    reader.follow("FRB b")
    assert reader.off_the_screen() == []
    assert reader.text("h1") == "FRB b"
    reader.back()
    assert reader.column(1, "followups") == ["FRB a", "FRB b"]
