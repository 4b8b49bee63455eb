"""Check that a burst in real events has the same SNR in the workflow's triggers, its follow-ups, Python and `look`."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import magnetrawl as mt
from magnetrawl.timing import utc_from_met
from tests.support.stage import GRB_MET, GRB_RA_DEC
from tests.support.workflow import Workflow


def grb_131229a(real_data, folder, monkeypatch):
    return real_data / "gbm/bn131229277", [0.5]


def unusual_bursts(real_data, folder, monkeypatch):
    """An ordinary burst, an intermediate flare and a hard burst, from the GRB's position and in its background."""
    monkeypatch.syspath_prepend(real_data.parent / "cases")
    import_module("burst_cases").unusual_bursts(folder)
    return folder / "gbm", [-95, -59.5, -30]


@pytest.mark.parametrize("case", [grb_131229a, unusual_bursts])
def test_a_burst_has_one_snr(real_data, tmp_path, monkeypatch, case):
    archive, times_s = case(real_data, tmp_path, monkeypatch)
    times = [utc_from_met(GRB_MET + time_s).isoformat() for time_s in times_s]
    position = dict(zip(("ra_deg", "dec_deg"), GRB_RA_DEC, strict=True))
    rows = pd.DataFrame([{"name": "row", "time": time} | place for time in times for place in (position, {})])
    rows.to_csv(tmp_path / "rows.csv", index=False)
    workflow = Workflow(tmp_path / "run")
    settings = {"days": ["2013-12-29"], "gbm": {"archive": str(archive)}, "slides": {"count": 0}}
    workflow.run("triggers", "followups", followups=str(tmp_path / "rows.csv"), **settings)

    triggers, stored = (pd.read_parquet(workflow.results / f"{name}.parquet") for name in ("triggers", "followups"))
    own = triggers.set_index("trigger_id").loc[stored["trigger_id"]]
    print(f"\n{list(own['snr'])}", stored[["trigger_id", "snr", "ranking_snr", "boxcar_snr"]], sep="\n")
    assert own.index.nunique() == len(times)
    assert list(stored["snr"]) == pytest.approx(list(own["snr"]), rel=1e-5)
    assert list(mt.follow_up(rows, archive=archive)["snr"]) == pytest.approx(list(own["snr"]), rel=1e-5)
    for flags in (["--ra", str(GRB_RA_DEC[0]), "--dec", str(GRB_RA_DEC[1])], []):
        command = [Path(sys.executable).with_name("magnetrawl"), "look", times[0], "--archive", archive, "--json"]
        printed = subprocess.run([*command, *flags], cwd=tmp_path, check=True, capture_output=True).stdout
        assert json.loads(printed)["snr"] == pytest.approx(own["snr"].iloc[0], rel=1e-5)
