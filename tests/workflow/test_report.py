"""The report of a run from a table, in a real browser."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from tests.support.workflow import Workflow, broken_links

HOSTILE = "<img src=x onerror=alert(1)> $\\frac & 'co'"
SNRS = [9.5, 100, 20, None, 8, 30, 11]
MARKED = """trigger_id,association,reason
20200427-03600000,unassociated,"two peaks, ""hard""; ±5°"
20200427-10800000,Non magnetar,
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    workflow = Workflow(tmp_path_factory.mktemp("report"))
    times = pd.Timestamp("2020-04-27") + pd.to_timedelta([0, 1, 2, 3, 4, 500, 900], "h")
    places = {"ra": [293, 294, 295, 292, 293.5, 10, 100], "dec": [22, 21, 23, 22, 20, -60, 5]}
    pd.DataFrame({"trigtime": times, "snr": SNRS, "classification": "SGR3"} | places).to_csv(workflow.folder / "in.csv")
    pd.DataFrame({"name": [HOSTILE], "ra_deg": 293.7, "dec_deg": 21.9}).to_csv(workflow.folder / "magnetars.csv")
    override = {"start": ["2020-04-27"], "ra_deg": 293.7, "dec_deg": 21.9, "association": HOSTILE, "reason": "<b>seen"}
    pd.DataFrame(override).to_csv(workflow.folder / "overrides.csv", index=False)
    tables = {"known_sources": {"magnetars": "magnetars.csv"}, "association": {"overrides": "overrides.csv"}}
    workflow.run(triggers="in.csv", **tables)
    return workflow


def test_sort_search_and_follow_a_link_offline(finished, reader, tmp_path):
    report = shutil.copytree(finished.results / "report", tmp_path / "moved élsewhere #2")
    reader.open(report / "index.html")
    reader.sort("SNR")
    assert reader.column(6) == ["8.0", "9.5", "11.0", "20.0", "30.0", "100.0", "–"]
    reader.sort("SNR")
    assert reader.column(6) == ["100.0", "30.0", "20.0", "11.0", "9.5", "8.0", "–"]
    reader.search("ONERROR 04-27")
    assert reader.column(3) == [HOSTILE] * 5

    reader.follow("2020-04-27 01:00:00.000", "#bursts")
    assert reader.text("h1") == "Burst of 2020-04-27 01:00:00.000 UTC"
    assert reader.text("#steps output") == "1 of 5 in the catalog, ONERROR 04-27"
    assert [each.get_property("naturalWidth") > 0 for each in reader.browser.find_elements(By.TAG_NAME, "img")] == [
        True
    ]
    reader.follow("0")
    assert finished.table("subclusters")["reason"].item() in reader.text("main")

    reader.follow("Sources")
    assert reader.find("img[alt='All sources over time']").is_displayed()
    reader.follow(HOSTILE, "#known")
    assert reader.text("h1") == HOSTILE
    assert "Exposure\nNot known" in reader.text("dl")
    assert reader.column(3) == [HOSTILE] * 5
    numbers = pd.read_csv(reader.download("activity.csv", tmp_path / "downloads"))
    assert numbers["n_bursts"].sum() == 5
    assert numbers["exposure_s_per_day"].isna().all()

    events = [json.loads(entry["message"])["message"] for entry in reader.browser.get_log("performance")]
    asked = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert len(asked) > 5
    assert [url for url in asked if not url.startswith((report.as_uri(), "data:"))] == []
    assert not broken_links(report)


def test_two_bursts_are_marked_and_their_lines_downloaded(finished, reader, tmp_path):
    reader.open(finished.results / "report/index.html")
    reader.open_burst("20200427-03600000")
    assert reader.sees("#steps a, #mark select, #mark input")
    Select(reader.find("#mark select")).select_by_visible_text("unassociated")
    reader.find("#mark input").send_keys('two peaks, "hard"; ±5°', Keys.ENTER)
    reader.step("n")
    reader.step("xxn")
    reader.step("xb")
    assert reader.text("#marks output") == "2 bursts marked."
    reader.search("marked")
    assert reader.listed() == ["20200427-03600000", "20200427-10800000"]
    assert reader.download("Download overrides.csv", tmp_path).read_text("utf-8") == MARKED

    reader.find("#marks button").click()
    reader.browser.switch_to.alert.accept()
    reader.until(lambda: not reader.find("#marks").is_displayed())
    assert reader.listed() == []


def rerun_with_marks(finished, folder, shift_ms=0):
    """Run a copy again with the downloaded lines below its own override. Gives the copy and what it said."""
    workflow = Workflow(shutil.copytree(finished.folder, folder))
    earlier, marked = pd.read_csv(folder / "overrides.csv"), pd.read_csv(io.StringIO(MARKED))
    pd.concat([earlier, marked]).to_csv(folder / "overrides.csv", index=False)
    if shift_ms:
        table = pd.read_csv(folder / "in.csv", parse_dates=["trigtime"])
        table.assign(trigtime=table["trigtime"] + pd.Timedelta(milliseconds=shift_ms)).to_csv(folder / "in.csv")
    return workflow, workflow.run("assemble_catalog", **finished.config)


@pytest.mark.long
@pytest.mark.parametrize("shift_ms", [0, 7])
def test_the_downloaded_lines_change_just_those_two_in_a_rerun(finished, tmp_path, shift_ms):
    workflow, said = rerun_with_marks(finished, tmp_path / "copy", shift_ms)
    decision = ["association", "assigned_by", "reason"]
    before, after = (each.table("catalog")[decision] for each in (finished, workflow))
    assert after[(before != after).any(axis=1)].T.to_dict("list") == {
        1: ["unassociated", "override", 'line 3 of the overrides: two peaks, "hard"; ±5°'],
        3: ["Non magnetar", "override", "line 4 of the overrides"],
    }
    assert workflow.table("subclusters")[decision].equals(finished.table("subclusters")[decision])
    assert "Line 2 matched 5 bursts and 1 subcluster (later lines overrule 2 of the bursts)." in said
    assert ("that is now 20200427-03600007, 7 ms later" if shift_ms else "Lines 3–4 each matched 1 burst.") in said


@pytest.mark.long
def test_a_rerun_redraws_only_what_changed(finished):
    report = finished.results / "report"

    def dates():
        return pd.Series({str(path.relative_to(report)): path.stat().st_mtime_ns for path in report.rglob("*.png")})

    before, table = dates(), pd.read_csv(finished.folder / "in.csv")
    table[:-1].assign(ra=table["ra"][:-1] + np.eye(6)[5]).to_csv(finished.folder / "in.csv")
    finished.run("build_report")
    after = dates()
    assert set(before.index) - set(after.index) == {"bursts/20200603-43200000.png"}
    redrawn = set(after.index[after != before[after.index]])
    assert {name for name in redrawn if not name.startswith("figures")} == {"bursts/20200517-72000000.png"}
    assert "figures/clusters.png" in redrawn
    assert "figures/threshold_scan.png" not in redrawn
    assert not broken_links(report)
    finished.run("build_report", "--forcerun", "build_report")
    assert (dates()[after.index] > after).all()
