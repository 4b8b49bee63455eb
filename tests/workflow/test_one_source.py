import re

import pytest

from tests.support.official_bursts import load_cases
from tests.support.one_source import nearest_burst
from tests.support.workflow import ROOT, broken_links


def test_a_source_with_a_position_gets_its_flare_and_its_hard_burst(workflow, real_data, monkeypatch):
    cases = load_cases(real_data)
    config = cases.unusual_bursts(workflow.folder / "case")
    source = {"name": "My magnetar", "ra_deg": cases.POSITION[0], "dec_deg": cases.POSITION[1]}
    workflow.run(days=config["days"], gbm=config["gbm"], source=source)

    rows = workflow.table("catalog").query("association == 'My magnetar'")
    assert nearest_burst(rows["met"] - cases.TRIGGER_MET, [-110, -95, -80, -59.4, -30], 0.5).tolist() == [0, 1, 2, 3, 4]
    assert rows["in_selection"].tolist() == [True, True, True, False, False]
    assert (rows["source_probability"] > 0.9).all()
    assert rows["fluence"].sum() == pytest.approx(1.15e-5, rel=0.05)
    assert len(workflow.table("triggers")) == 5 < len(workflow.table("source/detections"))
    assert workflow.table("candidates").empty
    assert workflow.table("exposure").set_index("source")["exposure_s"]["My magnetar"] == pytest.approx(127, abs=1)
    assert broken_links(workflow.results / "report") == []

    example = re.search(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text())[1]
    monkeypatch.chdir(workflow.folder)
    exec(example.replace("results/first-burst", "out").replace("SGR 1935+2154", "My magnetar"), names := {})
    assert names["fit"].fluence == pytest.approx(rows["fluence"].max(), rel=0.01)
    assert (workflow.folder / "spectrum.png").exists()

    later = workflow.would_run(source=source | {"name": "Renamed"}, source_probability={"min_probability": 0.9})
    assert "weigh_source_bursts" in later
    assert "search_day" not in later


@pytest.mark.long
def test_bursts_on_slow_emission_have_their_own_fluences(workflow, real_data):
    cases = load_cases(real_data)
    config = cases.as_source_run(workflow.folder / "case", cases.bursts_on_a_glow(workflow.folder / "case"))
    workflow.run("catalog", **config | {"results": "out", "slides": {"count": 0}})
    rows = workflow.table("catalog").query("association == @cases.MAGNETAR")
    own = rows[nearest_burst(rows["met"] - cases.TRIGGER_MET, cases.GLOW_BURSTS_S, 0.05) >= 0]
    assert own["fluence"].between(0.7e-7, 1.3e-7).sum() >= 7
