"""Measure the calibration and the cost of the p_astro that allows for burst storms, on drawn triggers."""

import time

import numpy as np
import pandas as pd

from magnetrawl.config import Pastro
from magnetrawl.triggers import estimate_pastro
from magnetrawl.triggers.significance._activity import SteadyModel, pastro_with_activity
from tests.support.sampling import binomial_error, sigmas
from tests.support.storms import calibration_by_activity, steady_curves, stormy_sky

SKIES = {
    "thirteen years": {"days": 4748, "storms": 60, "steady_factor": 6},
    "few steady signals": {"days": 4748, "storms": 60, "steady_factor": 2},
    "four times the noise": {"days": 4748, "storms": 60, "steady_factor": 6, "noise_factor": 4},
    "few large storms": {"days": 4748, "storms": 20, "steady_factor": 6, "largest": 5000},
    "three years": {"days": 1100, "storms": 20, "steady_factor": 6},
}


def table_of(triggers):
    table = calibration_by_activity(triggers, "pastro_activity")
    return table.assign(error=binomial_error(table["stated"], table["triggers"]))


def test_pastro_with_activity_is_calibrated_inside_storms_and_outside():
    runs = {}
    for seed, (name, sky) in enumerate(SKIES.items(), 1000):
        runs[name] = estimate_pastro(*stormy_sky(np.random.default_rng(seed), **sky), 6.3, Pastro(), seed=0).triggers
    everything = pd.concat(runs, names=["sky"])
    by_sky, pooled = everything.groupby("sky").apply(table_of), table_of(everything)
    bursts = everything.query("storm >= 0")
    kept = bursts[["pastro", "pastro_activity"]] >= 0.5
    sizes = pd.cut(bursts.groupby(["sky", "storm"])["snr"].transform("size"), [0, 30, 200, np.inf])
    print(f"\nthe paper's:\n{calibration_by_activity(everything, 'pastro').round(3)}")
    print(f"with activity:\n{pooled.round(3)}\n{by_sky.round(3)}")
    print(
        f"bursts kept:\n{kept.groupby('sky').mean().round(3)}\nby size of storm:\n{kept.groupby(sizes).mean().round(3)}"
    )
    assert ((pooled["real"] - pooled["stated"]).abs() < 0.05).all()
    assert ((by_sky["real"] - by_sky["stated"]).abs() < sigmas(len(by_sky)) * by_sky["error"]).all()
    assert (kept["pastro_activity"].groupby("sky").mean() > 0.95).all()


def test_cost_follows_the_number_of_triggers():
    costs_s = []
    for noise_factor, largest in ((1.4, 1500), (14, 25000)):
        sky = stormy_sky(np.random.default_rng(0), days=4748, storms=40, noise_factor=noise_factor, largest=largest)
        models = {name: SteadyModel(*curves) for name, curves in steady_curves(sky).items()}
        on_time, time_slid = sky.triggers.query("slide == 0"), sky.triggers.query("slide > 0")
        start_s = time.process_time()
        pastro_with_activity(on_time, time_slid, sky.livetime, models, Pastro(), 0)
        costs_s.append(time.process_time() - start_s)
        print(f"\n{len(on_time)} triggers: {costs_s[-1]:.0f} s")
    assert costs_s[1] < 15 * costs_s[0]
