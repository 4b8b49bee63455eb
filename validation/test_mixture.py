"""Compare the sampler behind p_astro with PyMC's NUTS, on a model that is written out independently here."""

import numpy as np
import pytest
from scipy.stats import norm

from magnetrawl.config import Pastro
from magnetrawl.triggers.significance._mixture import Mixture, Parameters, fit_mixtures, snr_bin_edges
from tests.support.campaigns import trigger_table
from tests.support.sampling import sigmas

THRESHOLD = 6.3


def with_pymc(on_time, time_slid, livetimes_s):
    import pymc as pm

    gaussian_hz, edges = Pastro().trials_per_s * norm.sf(THRESHOLD) / 6, snr_bin_edges(THRESHOLD)
    into_bins, centres = np.eye(len(edges)) - np.eye(len(edges), k=-1), edges + np.diff(edges, append=edges[-1]) / 2
    with pm.Model():
        s = pm.LogNormal("signal_hz", np.log(1 / 86400), 3)
        k = pm.TruncatedNormal("signal_index", 1.5, 0.7, lower=0.3, upper=4)
        g = pm.LogNormal("gaussian_hz", np.log(gaussian_hz), 2)
        slope = pm.TruncatedNormal("gaussian_slope", 0.47, 0.1, lower=0.2, upper=1)
        h = pm.LogNormal("heavy_hz", np.log(0.1 * gaussian_hz), 2)
        steepening = pm.LogNormal("heavy_steepening", np.log(6), 0.5)
        turnover = pm.TruncatedNormal("turnover_snr", 5, 1.5, upper=8)
        width = pm.LogNormal("turnover_width", np.log(0.5), 0.3)
        ratio = edges / THRESHOLD
        signal = (s * ratio**-k) @ into_bins * pm.math.sigmoid((centres.clip(max=30) - turnover) / width)
        noise = (g * pm.math.exp(-slope * (edges**2 - THRESHOLD**2)) + h * ratio ** -(k + steepening)) @ into_bins
        pm.Poisson("on_time", (signal + noise) * livetimes_s[0], observed=on_time)
        pm.Poisson("time_slid", noise * livetimes_s[1] + 1e-100, observed=time_slid)
        posterior = pm.sample(1000, chains=2, cores=1, random_seed=0, progressbar=False, target_accept=0.9).posterior
    return Mixture(Parameters(*(posterior[name].to_numpy().reshape(-1, 1) for name in Parameters._fields)), THRESHOLD)


@pytest.mark.parametrize("days", [3, 1000])
def test_both_samplers_give_one_pastro(days):
    triggers, livetime = trigger_table(np.random.default_rng(0), days=days, slides=1, classes={"SGR3": (2, 2)})
    edges = np.append(snr_bin_edges(THRESHOLD), np.inf)
    on_time, time_slid = (np.histogram(triggers["snr"][triggers["slide"] == slide], edges)[0] for slide in (0, 1))
    livetimes_s, snr = (livetime["livetime_s"].sum(), livetime["slid_livetime_s"].sum()), np.array([6.35, 6.7, 7.2, 8])
    (ours,) = fit_mixtures(on_time[None], time_slid[None], livetimes_s, THRESHOLD, Pastro(), seed=0)
    ours, of_pymc = (1 - each.noise_probability(snr) for each in (ours, with_pymc(on_time, time_slid, livetimes_s)))
    print(f"\n{days} days: p_astro {ours.mean(0).round(3)} ± {ours.std(0).round(3)}")
    print(f"with PyMC: {of_pymc.mean(0).round(3)} ± {of_pymc.std(0).round(3)}")
    # Each sampler gives some 400 effective draws or more.
    assert (abs(ours.mean(0) - of_pymc.mean(0)) < sigmas(len(snr)) * of_pymc.std(0) * np.sqrt(2 / 400)).all()
