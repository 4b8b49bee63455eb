"""Check that the goodness of fit is uniform for true models, and measure how often 68% intervals contain the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kstest, norm

import magnetrawl as mt
from magnetrawl.catalog import FitOptions
from magnetrawl.tables import PEAK_FLUXES
from tests.support.fits import ERG_PER_KEV, RANGES, SPECTRA, fitter, injected
from tests.support.official_bursts import ZERO_UTC, holds, load_cases, sky_coord
from tests.support.stage import NOON_MET, Stage

SNR_EDGES = (8, 15, 30, 80, 300)
MEASURES = ["t50", "photon_fluence", *(peak.name for peak in PEAK_FLUXES if peak.timescale_s < 1)]


def scored(row, truth, model, parameters):
    """Whether each 68% interval contains the truth. A value that was not measured does not count."""
    score = {name: holds(row, name, truth[name]) if pd.notna(row[name]) else np.nan for name in MEASURES}
    score["parameters"] = np.mean([holds(row, name, truth[name], model) for name in parameters])
    return score | {name: row[name] for name in ("goodness", "fit_is_poor")} | {"snr": truth["snr"]}


def in_snr_bins(rows):
    bursts = pd.DataFrame(rows).astype(float)
    return bursts.assign(snr_bin=pd.cut(bursts["snr"], SNR_EDGES)).dropna(subset="snr_bin")


@pytest.fixture(scope="module")
def simulated(database):
    """Of every model, through our own response and on a known background."""
    fit, rows = fitter(database), []
    for seed in range(8):
        stage = Stage.simulated(database, 100, seed=seed, start_met=NOON_MET + 900 * seed)
        for number, model in enumerate(list(SPECTRA) * 17):
            fluence = np.exp(stage.rng.uniform(np.log(1e-8), np.log(2e-6)))
            cutout, request, truth = injected(stage, model, fluence, stage.rng.uniform(12, 88))
            row = fit(replace(cutout, trigger_id=f"{seed} {number}"), request, FitOptions(models=[model]))
            rows.append(scored(row, truth, model, RANGES[model]) | {"one_detector": row["detector_goodness"][0]})
    return in_snr_bins(rows)


@pytest.fixture(scope="module")
def official(real_data, tmp_path_factory):
    """Bremsstrahlung through the mission's responses, on a real background that has to be measured."""
    cases, rows, energy_kev = load_cases(real_data), [], np.geomspace(8, 200, 2000)
    spectrum = cases.cut_off()(energy_kev)
    per_erg = np.trapezoid(spectrum, energy_kev) / np.trapezoid(energy_kev * spectrum, energy_kev) / ERG_PER_KEV
    for seed in range(12):
        rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("official")
        times_s = np.arange(-120, -15, 5) + rng.uniform(0, 4, 21)
        fluences, widths_s = np.exp(rng.uniform(np.log(1.2e-8), np.log(2e-6), 21)), 0.02 * rng.lognormal(0, 0.5, 21)
        truths = list(zip(times_s, fluences, widths_s, strict=True))
        bursts = [cases.burst(fluence, cases.gaussian(time_s, width_s)) for time_s, fluence, width_s in truths]
        cases.write(folder, cases.events_with(bursts, -135, -3, seed), -135, -3)
        for time_s, fluence, width_s in truths:
            time = ZERO_UTC + pd.Timedelta(seconds=time_s)
            burst = mt.read_burst(time, sky_coord(cases.POSITION), archive=folder / "gbm", before_s=1, after_s=1)
            row = burst.fit(interval_s=(-3.5 * width_s, 3.5 * width_s), models=["ottb"])._row
            truth = {"kt": 30, "fluence": fluence, "photon_fluence": fluence * per_erg, "t50": 1.349 * width_s}
            for name, timescale_s, of_fluence in PEAK_FLUXES:
                truth[name] = truth[of_fluence] * (2 * norm.cdf(timescale_s / 2 / width_s) - 1) / timescale_s
            counts, background = (
                row[key][row["fitted_background"] > 0] for key in ("counts_ottb", "fitted_background")
            )
            # As in the search, which would take about half of this interval.
            truth["snr"] = 0.92 * np.sqrt(np.sum(counts**2 / (background / 2)))
            rows.append(scored(row, truth, "ottb", ["kt"]) | {"one_detector": row["detector_goodness"][0]})
    return in_snr_bins(rows)


@pytest.fixture(params=["simulated", "official"])
def bursts(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("column", ["goodness", "one_detector"])
def test_the_goodness_of_right_models_is_uniform(bursts, column):
    by_snr = bursts.groupby("snr_bin")[column]
    table = by_snr.agg(n="size", mean="mean", below_5_percent=lambda each: np.mean(each < 0.05))
    table["ks_p_value"] = by_snr.agg(lambda each: kstest(each, "uniform").pvalue)
    print(f"\n{table.round(3)}\ncalled poor: {bursts['fit_is_poor'].sum():.0f} of {len(bursts)}")
    assert (table["ks_p_value"] > 0.01 / len(table)).all()


@pytest.mark.parametrize("name", ["parameters", *MEASURES])
def test_the_intervals_contain_the_truth(bursts, name):
    held = bursts[name].dropna()
    print(f"\n{held.mean():.3f} of {len(held)}; by SNR {bursts.groupby('snr_bin')[name].mean().round(2).tolist()}")
    assert 0.62 <= held.mean() <= 0.74
