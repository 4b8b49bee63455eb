"""Measure the calibration of p_src on drawn BAT image peaks, and how often a correct attitude is doubted."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from magnetrawl.bat import add_peak_probabilities, check_attitudes
from magnetrawl.bat.imaging._imaging import error_radius_deg
from magnetrawl.config import Counterparts, Systematics
from magnetrawl.sky import directions_of, normalized, ra_dec_deg
from magnetrawl.tables import BAT_IMAGES, DOUBTFUL_ATTITUDES
from tests.support.bat import peak_population, psource_calibration, scattered
from tests.support.population import KNOWN
from tests.support.sampling import mean_and_tolerance


def weighed(seed, **changes):
    drawn = peak_population(np.random.default_rng(seed), 3000, alpha=1.74, **changes)
    return add_peak_probabilities(*drawn, KNOWN.magnetars, Counterparts(), Systematics()).query("psource > 0.1")


def test_psource_over_many_populations():
    runs = [weighed(seed) for seed in range(8)]
    alphas, table = [run["alpha"].iloc[0] for run in runs], psource_calibration(pd.concat(runs, ignore_index=True))
    print(f"\nalpha of 1.74: {min(alphas):.2f} to {max(alphas):.2f}\n{table.round(4)}")
    assert alphas == pytest.approx([1.74] * 8, rel=0.15)
    assert ((table["real"] - table["psource"]).abs() < 3 * table["error"]).all()


@pytest.mark.parametrize("turns_over", [False, True])
def test_psource_has_no_bias_beyond_the_scatter_of_its_fit(turns_over):
    """The peaks of one run share the error of its fit, which the binomial error leaves out."""
    runs = [weighed(seed, turns_over=turns_over) for seed in range(1000, 1020)]
    misses = [table["real"] - table["psource"] for table in map(psource_calibration, runs)]
    table = psource_calibration(pd.concat(runs, ignore_index=True)).assign(run_scatter=np.std(misses, axis=0, ddof=1))
    print(f"\nturns over: {turns_over}\n{table.round(4)}")
    miss, tolerance = mean_and_tolerance(misses, checks=len(table))
    assert (abs(miss) < tolerance).all()


def test_a_right_attitude_is_seldom_doubted():
    """Each burst comes from a known magnetar in a pointing of its own, and half are too faint to make a peak."""
    rng, count = np.random.default_rng(0), 3000
    peaks, _, triggers = peak_population(rng, count, alpha=1.74, real_share=1)
    peaks["error_radius_deg"] = error_radius_deg(peaks["snr"])
    real = peaks[peaks["real"]]
    magnetars = directions_of(KNOWN.magnetars)[rng.integers(len(KNOWN.magnetars), size=count)]
    imaged = scattered(magnetars, real["error_radius_deg"].to_numpy() / np.sqrt(-2 * np.log(0.1)), rng)
    turns = Rotation.from_rotvec(np.pi * normalized(directions_of(real) + imaged))
    peaks["ra"], peaks["dec"] = ra_dec_deg(turns[peaks["trigger_id"].to_numpy()].apply(directions_of(peaks)))
    triggers["ra_max"], triggers["dec_max"] = ra_dec_deg(turns.apply(directions_of(triggers, "ra_max", "dec_max")))
    peaks = peaks.drop(real.index[::2]).astype({"image_id": str})
    made = {"image_id": np.arange(count).astype(str), "on_time": True, "start_met": 1e4 * np.arange(count)}
    images = BAT_IMAGES.completed(pd.DataFrame(made))

    peaks = add_peak_probabilities(peaks, images, triggers, KNOWN.everything, Counterparts(), Systematics())
    checks = check_attitudes(images, peaks, KNOWN.bursters, KNOWN.everything, Counterparts())["attitude_check"]
    print(f"\n{checks.value_counts(dropna=False)}")
    assert (checks == "confirmed").any()
    assert checks.isin(DOUBTFUL_ATTITUDES).mean() <= 0.01
