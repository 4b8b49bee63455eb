"""Check the fits and flags of saturated bursts and of very brief bursts, over a range of their parameters."""

import numpy as np
import pandas as pd
import pytest

import magnetrawl as mt
from tests.support.official_bursts import ZERO_UTC, fitted_at, holds, load_cases
from tests.support.sampling import fewest_of, most_of, quoted_error, sigmas

FOUR = ("n7", "n9", "na", "nb")


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def test_pulses_around_the_telemetrys_limit(cases, tmp_path):
    rng, rows = np.random.default_rng(0), []
    for seed in range(80):
        width_s, peak_flux = log_uniform(rng, 0.002, 0.05), log_uniform(rng, 1e-5, 1e-3)
        fluence = peak_flux * width_s * np.sqrt(2 * np.pi)
        burst = cases.burst(fluence, cases.gaussian(-40, width_s), cases.cut_off(-1, rng.uniform(20, 45)))
        fit = fitted_at(
            cases, tmp_path / str(seed), burst, cap_hz=375e3, detectors=FOUR if seed % 2 else None, seed=seed
        )
        row = fit.table.iloc[0]
        rows.append(
            {"peak_flux": peak_flux, "four": seed % 2, "flagged": fit.saturated, "fraction": fit.fluence / fluence}
            | {"is_low": fluence - fit.fluence > 3 * row["fluence_err_plus"] + 0.02 * fluence}
            | {"corrected": row["fluence_corrected"] / fluence, "held": holds(row, "fluence_corrected", fluence)}
        )
    bursts = pd.DataFrame(rows)
    low, estimated = bursts[bursts["is_low"]], bursts.dropna(subset="corrected")
    print(f"\n{low['flagged'].sum()} of {len(low)} low fluences are flagged, and {bursts['flagged'].sum()} in all")
    print(f"the faintest flagged peak: {bursts[bursts['flagged']].groupby('four')['peak_flux'].min().to_dict()}")
    print(f"{estimated['held'].sum()} of {len(estimated)} corrected intervals contain the truth")
    print(estimated[["fraction", "corrected"]].describe())
    assert low["flagged"].all()
    assert fewest_of(len(estimated), 0.68) <= estimated["held"].sum() <= most_of(len(estimated), 0.68)


def test_plateaus_of_under_two_milliseconds(cases, tmp_path):
    rng, rows = np.random.default_rng(1), []
    for seed in range(50):
        length_s, fluence = log_uniform(rng, 2e-4, 2e-3), log_uniform(rng, 3e-8, 2e-7)
        # Each burst falls among different background events.
        at_s = rng.uniform(-43, -37)
        burst = cases.burst(fluence, cases.flat(at_s + rng.uniform(0, 0.001), length_s))
        row = fitted_at(cases, tmp_path / str(seed), burst, seed=seed, at_s=at_s).table.iloc[0]
        rows.append(
            {"fluence": row["fluence"] / fluence, "t90": row["t90"] / (0.9 * length_s)}
            | {"fluence_held": holds(row, "fluence", fluence), "t90_held": holds(row, "t90", 0.9 * length_s)}
        )
    bursts = pd.DataFrame(rows)
    timed = bursts.dropna(subset="t90")
    print(f"\n{bursts.astype(float).describe()}")
    assert fewest_of(len(bursts), 0.68) <= bursts["fluence_held"].sum() <= most_of(len(bursts), 0.68)
    assert fewest_of(len(timed), 0.68) <= timed["t90_held"].sum() <= most_of(len(timed), 0.68)


def in_catalog_and_followup(cases, workflow, config):
    """Return the highest-SNR burst's row of the catalog, and the result of a follow-up at its time."""
    workflow.run("catalog", **config | {"results": "out"})
    ra_deg, dec_deg = cases.POSITION
    requests = pd.DataFrame(
        [{"name": "a", "time": ZERO_UTC - pd.Timedelta(seconds=40), "ra_deg": ra_deg, "dec_deg": dec_deg}]
    )
    results = mt.follow_up(requests, archive=config["gbm"]["archive"])
    return workflow.table("catalog").nlargest(1, "snr").iloc[0], results.iloc[0]


@pytest.mark.parametrize("changes", [{}, {"detectors": FOUR}, {"fluence": 6e-7, "length_s": 0.004}], ids=str)
def test_saturation_is_reported_by_the_workflow_and_a_followup(cases, workflow, changes):
    rows = in_catalog_and_followup(cases, workflow, cases.saturated(workflow.folder / "case", **changes))
    for row in rows:
        assert (row["saturated"], row["fluence_is_lower_limit"], "saturated" in row["fit_note"]) == (True,) * 3
    assert workflow.table("triggers").nlargest(1, "snr")["saturated"].item()


def test_the_briefest_burst_is_measured_by_the_workflow_and_a_followup(cases, workflow):
    for row in in_catalog_and_followup(cases, workflow, cases.briefest_burst(workflow.folder / "case")):
        print(row[["fluence", "fluence_err_plus", "t90", "t90_err_plus", "fit_note"]].to_dict())
        for name, truth in (("fluence", 1e-7), ("t90", 4.5e-4)):
            assert abs(row[name] - truth) < sigmas(4) * quoted_error(row, name)
