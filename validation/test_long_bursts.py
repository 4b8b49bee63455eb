"""Check `read_burst` on long bursts, whose background is measured in about as much time as they last."""

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from scipy.stats import kstest

import magnetrawl as mt
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst
from magnetrawl.sky import ra_dec_deg
from magnetrawl.timing import utc_from_met
from tests.support.stage import Stage

BURSTS = 40


def measured(database, folder, seed):
    stage = Stage.simulated(database, 200, seed=seed, detectors=["n0", "n1", "n3"])
    ra_dec = tuple(map(float, ra_dec_deg(stage.attitude.at(stage.zero_met + 70).to_j2000(np.array([0.3, 0.1, 0.95])))))
    light_curve, start_met = LightCurve.pulses(stage.rng.uniform(30, 70), 3, stage.rng), stage.zero_met + 40
    truth = stage.add(Burst("grb", "test", *ra_dec, start_met, light_curve, -1, -2.5, 200), 100).truth
    burst = mt.read_burst(
        utc_from_met(start_met), SkyCoord(*ra_dec, unit="deg"), archive=stage.write(folder), after_s=150
    )
    fit = burst.fit(models="band")
    pull = (fit.fluence - truth["fluence"]) / fit.table["fluence_err_plus"].item()
    ratios = {"fluence": fit.fluence / truth["fluence"], "t90": fit.t90 / truth["t90"]}
    return ratios | {"pull": pull, "goodness": fit.goodness, "is_poor": fit.is_poor}


def test_fluence_t90_and_goodness_hold(database, tmp_path):
    table = pd.DataFrame([measured(database, tmp_path, 100 + seed) for seed in range(BURSTS)]).astype(float)
    print(table.describe(), kstest(table["goodness"], "uniform"))
    for name in ("fluence", "t90"):
        assert abs(table[name].mean() - 1) < 3 * table[name].sem()
    assert abs(table["pull"].std() - 1) < 3 / np.sqrt(2 * BURSTS)
    assert kstest(table["goodness"], "uniform").pvalue > 0.003
