"""Measure how often the credible regions contain the true position, and how many soft bursts pass the selection."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, kstest

from magnetrawl.config import Classification, Selection
from magnetrawl.sources import select_magnetar_like
from magnetrawl.triggers import classify
from tests.support.campaigns import localize_injections, mixed_bursts
from tests.support.stage import Stage


def test_sky_regions_contain_the_truth_as_often_as_they_claim(database, bank):
    bursts = pd.concat([localize_injections(mixed_bursts(database, 20, seed), database, bank) for seed in range(11)])
    levels, count = bursts["level"][:200], 200
    claimed = np.linspace(0.05, 0.95, 19)
    held = np.array([np.sum(levels <= level) for level in claimed])
    print(f"\n{len(levels)} bursts: 50% regions contain {np.mean(levels <= 0.5):.1%}, 90% {np.mean(levels <= 0.9):.1%}")
    print(f"P–P deviation {np.abs(held / count - claimed).max():.3f}; KS p = {kstest(levels, 'uniform').pvalue:.2f}")
    print(f"converged: {bursts['converged'].mean():.1%}; least ESS: {bursts['effective_samples'].min():.0f}")
    low, high = binom.interval(0.99, count, claimed)
    assert len(levels) == count
    assert np.all((low <= held) & (held <= high))


@pytest.mark.parametrize("epeak_prior", ["uniform", "log_uniform"])
def test_soft_bursts_in_real_background_are_selected(database, bank, real_data, epeak_prior):
    stage = Stage.real(database, real_data)
    snrs = np.resize([8, 10, 15, 40], 80)
    for at_s, snr in zip(np.linspace(40, 460, len(snrs)), snrs, strict=True):
        stage.add_magnetar_burst(at_s, snr, t90_s=np.exp(stage.rng.uniform(*np.log([0.01, 0.2]))))
    bursts = localize_injections(stage, database, bank, epeak_prior=epeak_prior).assign(pastro=np.nan, origin="search")
    bursts["classification"] = classify(bursts, Classification())
    selected = select_magnetar_like(bursts, Selection())
    table = bursts.groupby(bursts["expected_snr"].round()).agg(
        found=("snr", "size"), offset_deg=("offset_deg", "median")
    )
    table["selected"] = selected["expected_snr"].round().value_counts()
    print(f"\n{epeak_prior} prior, 20 bursts at each SNR:\n{table.round(1)}")
    assert table.loc[10:, "found"].sum() >= 57
    assert table.loc[15:, "selected"].sum() >= 38
