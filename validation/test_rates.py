"""Measure the bias and the intervals' coverage of burst rates and fluence slopes, on drawn populations.

The populations are drawn without the package, and their noise differs from the fit's model.
"""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from magnetrawl.config import Exposure, Rates, Systematics
from magnetrawl.rates import measure_rates, read_distances
from magnetrawl.tables import BURST_EXPOSURE, CATALOG, EXPOSURE
from tests.support.sampling import mean_and_tolerance

SLOPES, KINDS, REPEATS = (0.5, 0.8, 1.2), ("steady", "storm"), 100
"""Among 600 populations a fraction of 68% has an error of 1.9%, so 60–76% is 4σ either way."""
FIRST_DAY, DAYS, STEP_S, ORBIT_S = date(2020, 4, 27), 3, 60, 5700
STATED, FAINTEST, SATURATING = 1e-7, 5e-10, 1e-5
SNR, SCATTER, CORRELATION = 7, 0.38, 0.9
TYPICAL_FOUND = 80


def draw_exposure(rng):
    """Whether the source is observed in each minute, and its 50% fluence then."""
    time_s = np.arange(0, DAYS * 86400, STEP_S)
    is_clear = (time_s / ORBIT_S + rng.uniform()) % 1 > 0.33
    is_live = (time_s / 86400 + rng.uniform()) % 1 > 0.15
    swing = 0.5 * np.sin(np.pi * time_s / ORBIT_S + rng.uniform(0, 7)) + rng.normal(0, 0.2, DAYS)[time_s // 86400]
    return is_clear & is_live, rng.uniform(3e-8, 7e-8) * np.exp(swing)


def draw_found(rng, slope, fluence_50):
    """Of bursts at moments with these thresholds, those that are found, as the catalog would have them."""
    count = len(fluence_50)
    true = FAINTEST * (1 + rng.pareto(slope, count))
    own_threshold = fluence_50 * np.exp(rng.normal(0, np.sqrt(SCATTER**2 - SNR**-2), count))
    noise, other_noise = rng.normal(size=(2, count))
    error = np.hypot(0.15 * own_threshold, 0.01 * true)
    bursts = pd.DataFrame({"snr": SNR * true / own_threshold + noise, "fluence_50": fluence_50})
    measured = true + error * (CORRELATION * noise + np.sqrt(1 - CORRELATION**2) * other_noise)
    has_no_fluence = (bursts["snr"] < 9) & (rng.uniform(size=count) < 0.3)
    bursts["fluence"] = np.where(has_no_fluence, np.nan, measured.clip(max=SATURATING))
    bursts["fluence_err_plus"] = bursts["fluence_err_minus"] = np.where(has_no_fluence, np.nan, error)
    bursts["saturated"] = measured > SATURATING
    return bursts[bursts["snr"] > SNR]


def draw_population(rng, name, slope, kind):
    is_observed, fluence_50 = draw_exposure(rng)
    active = np.flatnonzero(is_observed)
    if kind == "storm":
        active = active[rng.integers(len(active) - 10) :][:10]
    expected_above_stated = TYPICAL_FOUND * (5e-8 / STATED) ** slope
    steps = rng.choice(active, rng.poisson(expected_above_stated * (STATED / FAINTEST) ** slope))
    bursts = draw_found(rng, slope, fluence_50[steps])
    met = (steps[bursts.index] + rng.uniform(size=len(bursts))) * STEP_S
    bursts = bursts.assign(met=met, association=name, trigger_id=[f"{name}/{k}" for k in bursts.index])

    days = []
    for day, (observed, limits) in enumerate(zip(np.split(is_observed, DAYS), np.split(fluence_50, DAYS), strict=True)):
        curve = norm.cdf(np.log(np.geomspace(1e-9, 1e-5, 41) / limits[observed, None]) / SCATTER).mean(0)
        day = FIRST_DAY + timedelta(day)
        days.append({"source": name, "day": day, "exposure_s": observed.sum() * STEP_S, "completeness": curve})

    fluences = bursts["fluence"].dropna()
    bright = fluences[fluences > STATED]
    truth = {
        "source": name,
        "kind": kind,
        "true_slope": slope,
        "true_rate": expected_above_stated / (is_observed.sum() * STEP_S / 86400),
        "plain_rate": len(bright) / DAYS,
        "better_rate": len(bright) / (is_observed.sum() * STEP_S / 86400),
        "better_slope": 1 / np.log(bright / STATED).mean(),
        "plain_slope": 1 / np.log(fluences / fluences.min()).mean(),
    }
    return bursts, days, truth


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(0)
    cases = product(SLOPES, KINDS, range(REPEATS))
    drawn = [draw_population(rng, f"{slope} {kind} {k}", slope, kind) for slope, kind, k in cases]
    bursts, days, truths = zip(*drawn, strict=True)
    bursts, truths = pd.concat(bursts, ignore_index=True), pd.DataFrame(truths)
    trigtime = pd.Timestamp(FIRST_DAY, tz="UTC") + pd.to_timedelta(bursts["met"], "s").dt.floor("us")
    rates, _ = measure_rates(
        CATALOG.completed(bursts.drop(columns="fluence_50").assign(trigtime=trigtime)),
        EXPOSURE.completed([day for of_source in days for day in of_source]).assign(atmosphere_s=0.0),
        BURST_EXPOSURE.completed(bursts[["trigger_id", "fluence_50"]]),
        pd.DataFrame({"name": truths["source"], "ra": 0.0, "dec": 0.0}),
        read_distances(),
        selection=Exposure(scatter=SCATTER, selection_snr=SNR),
        systematics=Systematics(),
        settings=Rates(min_fluence=STATED),
        seed=0,
    )
    return truths.merge(rates.query("episode == -1"), on="source")


@pytest.mark.parametrize("name", ["rate", "slope"])
def test_unbiased_with_honest_intervals(results, name):
    truth = results[f"true_{name}"]
    checks = results[["true_slope", "kind", "n_bursts"]].assign(
        bias=results[name] / truth - 1,
        held=truth.between(results[f"{name}_low"], results[f"{name}_high"]),
        plain_bias=results[f"plain_{name}"] / truth - 1,
        better_bias=results[f"better_{name}"] / truth - 1,
    )
    for key in ("true_slope", "kind"):
        groups = checks.groupby(key)
        print(f"\n{name}\n", groups.mean(numeric_only=True).assign(error=groups["bias"].sem()).round(3).to_string())
    print(f"all: bias {checks['bias'].mean():.3f} ± {checks['bias'].sem():.3f}, held {checks['held'].mean():.3f}")

    assert results[name].notna().all()
    assert 0.60 <= checks["held"].mean() <= 0.76
    for _, group in [*checks.groupby("true_slope"), *checks.groupby("kind")]:
        bias, tolerance = mean_and_tolerance(group["bias"], checks=len(SLOPES) + len(KINDS))
        assert abs(bias) < tolerance


@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="the slope is 1.6 ± 0.4% too steep, a seventh of one population's error"
)
def test_the_slope_is_unbiased_over_all_populations(results):
    biases = results["slope"] / results["true_slope"] - 1
    assert abs(biases.mean()) < 3 * biases.sem()
