"""Measure the accuracy of the catalog's fluences, T90s and spectral fits on injected bursts, and check the sampler."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from magnetrawl.catalog.fitting._fast_sampler import EDGE
from magnetrawl.catalog.fitting._likelihood import evaluate
from tests.support import fits
from tests.support.fits import campaign, fitter, injected, sampler_differences
from tests.support.stage import NOON_MET, Stage


@pytest.fixture(scope="module")
def bursts(database):
    fit = fitter(database)
    # About 770 of these are above SNR 20, so a fraction of 68% has an error of 1.7%.
    stages = (Stage.simulated(database, 100, seed=seed, start_met=NOON_MET + 900 * seed) for seed in range(11))
    bursts = pd.concat([campaign(stage, fit, 120) for stage in stages], ignore_index=True)
    return bursts.assign(fluence_error=bursts["fluence_bias"].abs(), t90_error=bursts["t90_bias"].abs())


def test_fluence_t90_and_models(bursts):
    by_snr = bursts.groupby(pd.cut(bursts["snr"], [6.3, 10, 20, 50, 200, np.inf]))
    medians = by_snr[["fluence_bias", "fluence_error", "t90_bias", "t90_error"]].median()
    fractions = by_snr[
        ["fluence_held", "t90_held", "parameters_held", "right_model", "exact_model", "converged"]
    ].mean()
    print(
        "\n", medians.join(fractions).assign(n=by_snr.size(), with_t90=by_snr["t90_bias"].count()).round(3).to_string()
    )

    above_20, bright = bursts.query("snr > 20"), bursts.query("snr > 50")
    print(f"{len(above_20)} of {len(bursts)} above SNR 20:")
    print(above_20[list(medians)].median(), above_20[list(fractions)].mean(), sep="\n")
    print(f"right model above SNR 50: {bright['right_model'].sum()} of {len(bright)}")
    assert above_20["fluence_error"].fillna(1).median() < 0.05
    assert above_20["t90_error"].fillna(1).median() < 0.15
    assert above_20[["fluence_held", "parameters_held"]].mean().between(0.64, 0.72).all()
    assert (1 + above_20["t90_bias"].dropna()).between(1 / 3, 3).all()
    assert above_20["t90_bias"].isna().mean() < 0.01
    assert bright["right_model"].mean() >= 0.9


def test_t90s_interval_covers_68_percent(bursts):
    assert 0.64 <= bursts.query("snr > 20")["t90_held"].mean() <= 0.72


def highest_log_likelihood(model, spectrum, rng):
    """By simplex searches from the best of many random points, which share nothing with the chains."""

    def loss(cube):
        return -np.asarray(evaluate(model, spectrum, cube.clip(EDGE, 1 - EDGE)).log_likelihood, float)

    points, options = rng.uniform(size=(4000, len(model.priors))), {"xatol": 1e-4, "fatol": 0.02}
    starts = points[np.argsort(loss(points))[:3]]
    return -min(
        minimize(lambda at: loss(at[None])[0], start, method="Nelder-Mead", options=options).fun for start in starts
    )


def test_the_chains_lose_no_mode(database, monkeypatch):
    """Very soft spectra are among these. In the localization, such a burst has a false mode as a power law."""
    wider = {
        "compt": {"alpha": (-1.5, 1.5), "epeak": (6, 60)},
        "bb": {"kt": (1.5, 15)},
        "bb2": {"kt_cool": (1.5, 5), "kt_hot": (6, 40), "frac_cool": (0.05, 0.95)},
        "ottb": {"kt": (3, 50)},
        "band": {"alpha": (-1, 1), "beta": (-5, -2.1), "epeak": (8, 300)},
    }
    monkeypatch.setattr(fits, "RANGES", fits.RANGES | wider)
    stage, fit, rows = Stage.simulated(database, 100, seed=3), fitter(database), []
    sample = fit._sample

    def checked(model, spectrum, rng):
        posterior = sample(model, spectrum, rng)
        below = highest_log_likelihood(model, spectrum, stage.rng) - posterior.log_likelihood
        rows.append(
            {"missed_by": below.min(), "outlier_fraction": np.mean(below > 12), "converged": posterior.converged}
        )
        return posterior

    monkeypatch.setattr(fit, "_sample", checked)
    for model in list(fits.SPECTRA) * 8:
        fluence = np.exp(stage.rng.uniform(np.log(2e-8), np.log(1e-5)))
        fit(*injected(stage, model, fluence, stage.rng.uniform(12, 88))[:2])
    found = pd.DataFrame(rows)
    print(f"\n{found['converged'].sum()} of {len(found)} fits converged; the worst:\n{found.max().to_dict()}")
    assert found["missed_by"].max() < 1
    # With three parameters, one sample in 40,000 lies so far down. A chain left in a false mode is 3% of them.
    assert found["outlier_fraction"].max() < 0.01


@pytest.mark.parametrize(("model", "fluence"), [("compt", 1e-7), ("bb2", 2e-6)])
def test_the_two_samplers_agree(database, model, fluence):
    cutout, request, _ = injected(Stage.simulated(database, 40, seed=1), model, fluence, 20)
    rows = (fitter(database, sampler=name)(cutout, request) for name in ("fast", "pymc"))
    differences = sampler_differences(*rows)
    print(f"\ndifferences of the medians in σ:\n{differences.round(2).to_dict()}")
    assert (differences < 0.2).all()
