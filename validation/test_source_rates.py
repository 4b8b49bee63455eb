"""Check a source's completeness, rate and slope, and what the selection drops, for known bursts in real background."""

from pathlib import Path

import numpy as np
import pandas as pd

from magnetrawl import open_results
from magnetrawl.tables import COMPLETENESS_FLUENCES
from tests.support.efficiency import half_found
from tests.support.official_bursts import load_cases
from tests.support.one_source import nearest_burst
from tests.support.sampling import sigmas
from tests.support.stage import GRB_MET
from tests.support.workflow import Workflow

STORMS = [(1, False), (2, True), (3, False), (1, True)]
"""The seed of each, and whether it comes from the second position."""
TRUE_SLOPE, TRUE_NUMBER, AT_FLUENCE, STORM_S = 0.7, 120, 4e-9, 445
MIN_FLUENCE = 2e-8
"""Near the threshold, so that the rate tests the completeness and not the slope."""
OWN_BURSTS = {"duration_s": 0.08, "scatter": 0.29}
"""Gaussians of σ = 20 ms give the SNR of a boxcar this wide, and their widths scatter by a factor of only 1.65."""


def compared(results: Path, truth_path: Path):
    """One storm's true bursts with whether each was found, and its stated numbers beside the true ones."""
    source, truth = open_results(results).source(), pd.read_csv(truth_path).query("is_own")
    match = nearest_burst(source.bursts["met"], GRB_MET + truth["time_s"], 0.2)
    day, row = source.exposure.iloc[0], source.rates.iloc[0]
    stated = np.interp(np.log(truth["fluence"]), np.log(COMPLETENESS_FLUENCES), day["completeness"])
    truth = truth.assign(found=np.isin(np.arange(len(truth)), match), stated=stated, fluence_50=day["fluence_50"])
    true_rate = TRUE_NUMBER * (MIN_FLUENCE / AT_FLUENCE) ** -TRUE_SLOPE / STORM_S * 86400
    numbers = row[["n_bursts", "n_false", "slope", "median_wait_s"]].to_dict() | {
        "truly_false": (match < 0).sum(),
        "slope_error": (row["slope_high"] - row["slope_low"]) / 2,
        "rate_ratio": row["rate"] / true_rate,
        "rate_error": (row["rate_high"] - row["rate_low"]) / 2 / true_rate,
        "fluence_ratio": row["total_fluence"] / truth["fluence"][truth["found"]].sum(),
        "true_wait_s": truth["time_s"][truth["found"]].diff().median(),
    }
    return truth, numbers


def pooled(storms):
    """Print the comparison, and give the deviations of the number found, the rate and the slope, in σ."""
    truth, numbers = pd.concat([each[0] for each in storms]), pd.DataFrame([each[1] for each in storms])
    print(f"\n{numbers.round(3).to_string()}\nmeans:\n{numbers.mean().round(3).to_string()}")
    bins = pd.cut(truth["stated"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01])
    print(truth.groupby(bins).agg(n=("found", "size"), stated=("stated", "sum"), found=("found", "sum")).round(1))
    ratio, error = half_found(1e-8 * truth["fluence"] / truth["fluence_50"], truth["found"])
    print(f"half are found at {ratio / 1e-8:.2f} ± {error:.0%} times fluence_50")
    root_n = np.sqrt(len(numbers))
    return {
        "found": (truth["found"] - truth["stated"]).sum() / np.sqrt((truth["stated"] * (1 - truth["stated"])).sum()),
        "rate": (numbers["rate_ratio"].mean() - 1) / numbers["rate_error"].mean() * root_n,
        "slope": (numbers["slope"].mean() - TRUE_SLOPE) / numbers["slope_error"].mean() * root_n,
    }


def test_a_storms_completeness_rate_and_slope(real_data, shared_results, tmp_path):
    cases, by_default, with_own = load_cases(real_data), [], []
    for number, (seed, is_second) in enumerate(STORMS):
        workflow = Workflow(tmp_path / str(number), shared_results)
        config = cases.faint_storm(workflow.folder, seed=seed, from_second_position=is_second)
        workflow.config |= config | {"results": "out", "rates": {"min_fluence": MIN_FLUENCE}}
        for storms, exposure in ((by_default, {}), (with_own, OWN_BURSTS)):
            workflow.run("rates", exposure=exposure)
            storms.append(compared(workflow.results, workflow.folder / "truth.csv"))
    print("with the default durations, which are longer than these bursts':", pooled(by_default))
    deviations = pooled(with_own)
    print("with their own durations:", deviations)
    assert max(map(abs, deviations.values())) < sigmas(3)


def test_a_blind_run_points_to_the_flare_and_the_hard_burst(workflow, real_data):
    cases = load_cases(real_data)
    config = cases.unusual_bursts(workflow.folder / "case") | {"results": "out", "slides": {"count": 0}}
    overrides = {"overrides": str(workflow.folder / "case/overrides.csv")}
    said = workflow.run("list_outside_selection", **config | {"source": None, "association": overrides})
    assert list(workflow.table("sources/outside_selection")["failed_cuts"]) == ["pe_duration", "band_epeak_median"]
    assert f'2 near {cases.MAGNETAR} (1 too long, 1 too hard). A run with "source: {cases.MAGNETAR}"' in said
