"""The transients that are simulated only on request: soft GRBs, solar spikes, pulsars and SAA rises."""

from datetime import date

import pandas as pd

from magnetrawl.config import Simulation
from magnetrawl.gbm import find_day_files, read_attitude
from magnetrawl.simulate import simulate_day

DAY = date(2020, 5, 1)


def test_each_kind_reaches_the_truth_table(database, tmp_path):
    active = {"name": "active", "ra_deg": 20, "dec_deg": 85, "period_s": 5, "flux_crab": 1}
    settings = Simulation(
        seconds_per_day=60,
        background_hz=10_000,
        magnetars=(),
        grbs_per_day=0,
        nuisances_per_day=0,
        multi_pulse_grbs_per_day=3,
        solar_spikes_per_day=5,
        pulsars=[active, active | {"name": "over", "last_day": "2020-04-30"}],
        saa_ramp_share=1,
    )
    truth = dict(list(pd.DataFrame(simulate_day(DAY, tmp_path, database, settings, seed=0)).groupby("kind")))
    assert set(truth) == {"grb", "solar_spike", "pulsar", "saa_ramp"}
    assert truth["pulsar"]["source"].tolist() == ["active"] * 12
    for _, pulses in truth["grb"].groupby("source"):
        assert len(pulses) >= 3
        assert pulses["ra"].nunique() == 1
        assert pulses["met"].diff().dropna().between(1, 10).all()
    saa = read_attitude(find_day_files(tmp_path, DAY).attitude).saa
    assert saa.padded(2).contains(truth["saa_ramp"]["met"]).all()
    assert not saa.contains(truth["pulsar"]["met"]).any()
