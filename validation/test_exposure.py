"""Compare the exposure with gdt-fermi's, and the completeness with bursts that go through the whole workflow."""

import json
import os
import subprocess
from datetime import date

import numpy as np
import pandas as pd
import pytest

from magnetrawl.gbm import read_attitude
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst
from magnetrawl.sources import read_magnetars
from magnetrawl.timing import Intervals, day_span_met
from tests.support.efficiency import half_found
from tests.support.exposure import collected, day_row
from tests.support.real_hours import RealHours
from tests.support.stage import GRB_MET, Stage

ASK_GDT = """
import json, sys
from astropy.coordinates import SkyCoord
from astropy.utils import iers
from gdt.missions.fermi.gbm.poshist import GbmPosHist
iers.conf.auto_download = False
STEP = 20  # of the rows of 1 s, since each source costs a transformation of every row
path, (start, stop), places = json.load(sys.stdin)
file = GbmPosHist.open(path)
frames, states = file.get_spacecraft_frame()[::STEP], file.get_spacecraft_states()[::STEP]
met = frames.obstime.fermi
is_live = ~states["saa"].value & (met >= start) & (met < stop)
visible = [frames.location_visible(SkyCoord(*each, unit="deg")) for each in places]
print(json.dumps([STEP * int((each & is_live).sum()) for each in visible]))
"""
SOURCES = {"well placed": (11.25, 41.8, 1.7e-8), "poorly placed": (67.5, -66.4, 2e-7)}
"""Position, and the middle of the injected fluences. The second lies under the spacecraft."""
APART_S = 2.5


def test_exposure_agrees_with_gdt_fermi(real_data):
    if not (python := os.environ.get("GDT_PYTHON")):
        pytest.skip("GDT_PYTHON names no Python with astro-gdt-fermi, whose pins need an environment of their own")
    path, magnetars = real_data / "gbm/glg_poshist_all_151013_v00.fit.gz", read_magnetars()
    attitude, day_met = read_attitude([path]), day_span_met(date(2015, 10, 13))
    searched = Intervals.of(*day_met) - attitude.saa
    request = json.dumps([str(path), day_met, magnetars[["ra", "dec"]].to_numpy().tolist()])
    finished = subprocess.run([python, "-c", ASK_GDT], input=request, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    ours_s = collected([day_row(attitude, searched)], magnetars).magnetars["exposure_s"]
    differences = (ours_s - json.loads(finished.stdout.splitlines()[-1])) / searched.total_s
    print(f"\nmagnetrawl minus gdt-fermi, over the live time: {differences.min():.2%} to {differences.max():.2%}")
    assert (differences.abs() < 0.01).all()


def test_half_the_bursts_at_fluence_50_reach_the_catalog(workflow, database, real_data, tmp_path):
    hours, rng = RealHours(real_data / "gbm/bn131229277"), np.random.default_rng(0)
    stage = Stage(database, hours.events(Intervals.of(GRB_MET + 100, GRB_MET + 1100), rng), hours.attitude, rng)
    for number, at_s in enumerate(np.arange(15, 985, APART_S)):
        name = list(SOURCES)[number % 2]
        *position, middle = SOURCES[name]
        curve = LightCurve.pulses(
            float(np.clip(rng.lognormal(np.log(0.1), 0.8), 0.008, 0.7)), rng.choice([1, 1, 2]), rng
        )
        burst = Burst("magnetar", name, *position, stage.zero_met + at_s + rng.uniform(0, 0.5), curve, -1, -10, 30)
        fluence = middle * 2.5 ** rng.uniform(-1, 1)
        stage.transients.append(stage.instrument.observe(burst, stage.background_hz(at_s), fluence_erg_cm2=fluence))
    listed = pd.DataFrame([(name, *each[:2]) for name, each in SOURCES.items()], columns=["name", "ra_deg", "dec_deg"])
    listed.to_csv(tmp_path / "sources.csv", index=False)
    archive = {"archive": str(stage.write(tmp_path / "raw"))}
    workflow.run("exposure", days=["2013-12-29"], gbm=archive, known_sources={"magnetars": "sources.csv"})

    truth, stated = stage.truth, workflow.table("exposure").set_index("source")
    offsets_s = np.abs(truth["met"].to_numpy()[:, None] - workflow.table("sources/bursts")["met"].to_numpy())
    truth["found"] = offsets_s.min(1) < 0.5
    truth.to_parquet(tmp_path / "truth.parquet")
    ratios = []
    for name, own in truth.groupby("source"):
        measured, error = half_found(own["fluence"], own["found"])
        ratios.append(stated.at[name, "fluence_50"] / measured)
        bright = own[own["fluence"] > stated.at[name, "fluence_90"]]
        print(
            f"\n{name}: stated {stated.at[name, 'fluence_50']:.3g}; of {len(own)} bursts {measured:.3g} ± {error:.0%}"
        )
        print(f"above fluence_90, {bright['found'].sum()} of {len(bright)} are found")
    assert ratios == pytest.approx([1, 1], abs=0.15)
