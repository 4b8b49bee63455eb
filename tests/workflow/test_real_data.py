import shutil

import healpy as hp
import numpy as np
import pandas as pd
import pytest
import yaml

from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Transient
from magnetrawl.simulate._writers import write_tte
from magnetrawl.sky import ra_dec_deg, separation_deg, unit_vector
from tests.support.official import bremsstrahlung, read_official
from tests.support.sampling import quoted_error, radius_over_radius90, sigmas
from tests.support.stage import GRB_MET, GRB_RA_DEC, RELIABLE_SNR, Stage, matched
from tests.support.workflow import ROOT


@pytest.mark.long
def test_grb_131229a_from_the_example_config(workflow, real_data):
    example = yaml.safe_load((ROOT / "config/examples/grb131229a.yaml").read_text())
    workflow.run(**example | {"results": "out", "gbm": {"archive": str(real_data / "gbm/bn131229277")}})
    triggers = workflow.table("triggers")
    during = (triggers["trigtime"] - pd.Timestamp("2013-12-29 06:39:24.483Z")).dt.total_seconds().between(-1, 20)
    brightest = triggers.loc[triggers["snr"].idxmax()]
    assert list(triggers["trigger_id"][during]) == [brightest["trigger_id"]]
    offset_deg = separation_deg(unit_vector(brightest["ra_max"], brightest["dec_max"]), unit_vector(*GRB_RA_DEC))
    print(f"GRB 131229A lies {offset_deg:.1f}° from its Swift position")
    assert offset_deg < 4
    assert brightest["classification"].startswith("GRB")
    assert not (triggers["snr"][~during] > 7.5).any()
    assert brightest["pastro"] > 0.99
    # The quiet data hold one real phosphorescence spike, which the slide finds again.
    spikes = workflow.table("significance/all_triggers").query("7.5 < snr < 100")
    assert list(zip(spikes["slide"], spikes["veto"], strict=True)) == [(0, "single_detector"), (1, "single_detector")]
    assert workflow.table("significance/survivors")["on_time"].is_monotonic_decreasing
    assert triggers[["bat_snr", "pbat"]].isna().all(axis=None)
    assert workflow.table("livetime")["livetime_s"].item() == pytest.approx(614.4, abs=0.1)
    assert workflow.table("subclusters").empty

    probability = hp.read_map(workflow.results / f"days/2013-12-29/skymaps/{brightest['trigger_id']}.fits")
    assert probability[hp.query_disc(64, unit_vector(*GRB_RA_DEC), np.radians(4))].sum() > 0.9
    assert len(workflow.table("days/2013-12-29/samples").query("trigger_id == @brightest.trigger_id")) >= 400


def test_grb_080916c_with_three_detectors(workflow, real_data):
    workflow.run("collect_triggers", days=["2008-09-16"], gbm={"archive": str(real_data / "gbm/bn080916009")})
    on_time = workflow.table("significance/all_triggers").query("slide == 0")
    brightest = on_time[on_time["veto"].isna()].sort_values("snr").iloc[-1]
    assert 0 < (brightest["trigtime"] - pd.Timestamp("2008-09-16 00:12:45.613Z")).total_seconds() < 10
    assert (brightest["n_detectors"], brightest["classification"][:3]) == (3, "GRB")
    assert brightest["snr"] > 50
    offset_deg = separation_deg(unit_vector(brightest["ra_max"], brightest["dec_max"]), unit_vector(119.847, -56.638))
    print(f"GRB 080916C lies {offset_deg:.0f}° from its afterglow")
    # These files hold a real timing glitch, 250 s after the burst.
    assert list(on_time["veto"].dropna()) == ["timing_glitch"]


@pytest.mark.long
def test_bursts_made_with_the_official_responses_reach_the_catalog(workflow, database, real_data, tmp_path):
    stage, folder = Stage.real(database, real_data), real_data / "gbm/bn131229277"
    spectra = {
        name: read_official(folder / f"glg_cspec_{name}_bn131229277_v00.rsp").counts(bremsstrahlung)
        for name in stage.background
    }
    # The official responses fix the direction in the spacecraft frame, which drifts across the sky.
    direction = stage.attitude.at(GRB_MET).to_spacecraft(unit_vector(*GRB_RA_DEC))
    for at_s, t90_s, scale in [(-90, 0.01, 0.8), (-60, 0.03, 1.2), (-30, 0.1, 2), (60, 0.2, 3)]:
        ra, dec = ra_dec_deg(stage.attitude.at(GRB_MET + at_s).to_j2000(direction))
        counts = {name: spectrum * scale for name, spectrum in spectra.items()}
        truth = {"met": GRB_MET + at_s + t90_s / 2, "t90": t90_s, "ra": ra, "dec": dec}
        stage.transients.append(Transient(GRB_MET + at_s, LightCurve.pulses(t90_s, 1, stage.rng), counts, truth))
    for events in stage.events():
        write_tte(tmp_path / f"raw data/glg_tte_{events.detector}_bn131229277_v00.fit", events)
    shutil.copy(folder / "glg_trigdat_all_bn131229277_v02.fit", tmp_path / "raw data")

    workflow.run("assemble_catalog", days=["2013-12-29"], gbm={"archive": "raw data"}, slides={"count": 0})
    bursts = matched(stage.truth, workflow.table("catalog"))
    assert bursts["found"].all()
    offset_deg = separation_deg(
        *(unit_vector(*bursts[pair].to_numpy(float).T) for pair in (["ra", "dec"], ["ra_max", "dec_max"]))
    )
    assert (offset_deg < radius_over_radius90(4) * np.sqrt(bursts["area90_deg2"] / np.pi)).all()
    assert ((bursts["band_epeak_median"] - 30).abs() < sigmas(4) * quoted_error(bursts, "band_epeak")).all()


@pytest.mark.long
def test_injection_campaign_on_real_data(workflow, real_data):
    injections = {"bursts_per_day": 40, "fluence_erg_cm2": [1e-10, 1e-6], "t90_s": [0.01, 0.2], "bins": [4, 1, 1]}
    archive = {"archive": str(real_data / "gbm/bn131229277")}
    workflow.run("injections", days=["2013-12-29"], gbm=archive, injections=injections, slides={"count": 0})
    bursts, efficiency = workflow.table("injections"), workflow.table("efficiency")
    assert len(bursts) == efficiency["n_injected"].sum() == 40
    assert not (bursts["met"] - GRB_MET).between(0, 18).any()
    assert bursts["found"][bursts["expected_snr"] > RELIABLE_SNR].all()
    assert not bursts["found"][bursts["expected_snr"] < 3].any()
    assert efficiency["efficiency"].iloc[0] == 0
    assert efficiency["efficiency"].iloc[-1] > 0.85
    assert not (workflow.results / "triggers.parquet").exists()
