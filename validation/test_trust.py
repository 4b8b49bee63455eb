"""Measure what the vetoes remove and keep, the calibration of p_astro, and the search's efficiency."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from magnetrawl.config import Bank, Pastro, Vetoes
from magnetrawl.search.templates._placement import place_bank
from magnetrawl.simulate._population import draw_snr
from magnetrawl.sky import unit_vector
from magnetrawl.triggers import estimate_pastro
from magnetrawl.triggers.classification._vetoes import failures
from tests.support.campaigns import (
    artefact_triggers,
    bank_coverage,
    calibration,
    short_grb_triggers,
    step_triggers,
    storm,
    trigger_table,
)
from tests.support.stage import GROUPS, NOON_MET, Stage, matched
from tests.support.workflow import Workflow

LOW_THRESHOLD = {"threshold_sigma": 5.2, "screening_margin_sigma": 1.2}
"""Noise gives a few triggers a day at 6.3σ. At 5.2σ it gives two hundred an hour."""


@pytest.mark.parametrize(
    ("kind", "veto"),
    [
        ("spike", "single_detector"),
        ("timing_glitch", "timing_glitch"),
        ("particles", "particle"),
        ("step", "occultation"),
    ],
)
def test_each_veto_removes_its_artefact(database, bank, kind, veto):
    if kind == "step":
        triggers = step_triggers(database, bank, count=50)
    else:
        triggers = pd.concat([artefact_triggers(database, bank, kind, 40, seed) for seed in range(10, 14)])
    removed = failures(triggers, Vetoes())[veto]
    print(f"\n{kind}: its veto removes {removed.sum()} of {len(removed)}; all vetoes {triggers['veto'].notna().sum()}")
    assert removed.mean() >= 0.95


def test_vetoes_keep_bursts_in_real_background(database, bank, real_data):
    found = []
    for seed in range(3):
        stage = Stage.real(database, real_data, seed=seed)
        for at_s in np.r_[-130:-10:3.0, 35:150:3.0, 162:470:3.0]:
            stage.add_magnetar_burst(at_s, draw_snr(8, 150, stage.rng))
        found.append(matched(stage.truth, stage.search(bank)[0]).query("found"))
    bursts = pd.concat(found)
    faint = bursts[bursts["expected_snr"] < 10]
    print(f"\nvetoed, of {len(bursts)} bursts of SNR 8–150:", bursts["veto"].value_counts().to_dict())
    print(f"of SNR 8–10: {faint['veto'].notna().sum()} of {len(faint)}")
    assert bursts["veto"].notna().mean() <= 0.05


def test_vetoes_keep_hard_bursts(database, bank):
    bursts = pd.concat([short_grb_triggers(database, bank, 60, seed) for seed in range(10, 13)])
    print(f"\nvetoed, of {len(bursts)} short GRBs:", bursts["veto"].value_counts().to_dict())
    assert bursts["veto"].notna().mean() <= 0.05


def test_storms_are_resolved(database, bank):
    for seed in range(1, 4):
        stage = storm(database, seed)
        triggers = stage.search(bank)[0].query("veto.isna()")
        found = matched(stage.truth, triggers)["found"].sum()
        print(f"\nstorm of 60: {found} found one for one, {len(triggers) - found} extra")
        assert found >= 54
        assert len(triggers) - found <= 3


def search_an_hour(database, bank, seed, bursts_per_stage):
    parts, livetimes_s = [], np.zeros(2)
    for number in range(4):
        stage = Stage.simulated(database, 900, seed=seed + number, start_met=NOON_MET + 1000 * number)
        for at_s in np.linspace(15, 885, bursts_per_stage):
            stage.add_magnetar_burst(at_s, 3.5 * (1 + stage.rng.pareto(1.5)))
        triggers = stage.search(bank, slides=1, **LOW_THRESHOLD)[0]
        bursts = (
            matched(stage.truth, triggers.query("slide == 0")).query("found")
            if bursts_per_stage
            else {"trigger_id": []}
        )
        parts.append(triggers.assign(real=triggers["trigger_id"].isin(bursts["trigger_id"])))
        livetimes_s += stage.livetimes_s
    return pd.concat(parts, ignore_index=True), livetimes_s


def test_noise_rates_agree_on_time_and_time_slid(database, bank):
    triggers, livetimes_s = search_an_hour(database, bank, seed=0, bursts_per_stage=0)
    for name, sample in (("all", triggers), ("after vetoes", triggers.query("veto.isna()"))):
        on_time, time_slid = np.bincount(sample["slide"])
        p_value = binomtest(on_time, on_time + time_slid, livetimes_s[0] / livetimes_s.sum()).pvalue
        print(f"\n{name}: {on_time} in {livetimes_s[0]:.0f} s, {time_slid} time-slid in {livetimes_s[1]:.0f} s", end="")
        print(f"; p {p_value:.2f}")
        assert p_value > 0.01


def test_pastro_is_calibrated_on_searched_data(database, bank):
    runs = []
    for seed in (10, 20):
        triggers, livetimes_s = search_an_hour(database, bank, seed=seed, bursts_per_stage=100)
        livetime = pd.DataFrame([livetimes_s], columns=["livetime_s", "slid_livetime_s"])
        runs.append(estimate_pastro(triggers.assign(classification="all"), livetime, 5.2, Pastro(), seed=0).triggers)
        print(f"\none searched hour:\n{calibration(runs[-1]).round(3)}")
    table = calibration(pd.concat(runs, ignore_index=True))
    print(f"both:\n{table.round(3)}")
    assert ((table["real"] - table["pastro"]).abs() < 2.6 * table["error"]).all()


@pytest.mark.parametrize(("days", "runs"), [(60, 12), (3650, 1)])
def test_pastro_is_calibrated_class_by_class(days, runs):
    """The triggers of one short run share the error of its fit, so the binomial error holds only over many runs."""
    rates = {"SGR3": (1.5, 1), "SGR2": (0.3, 3), "GRB5": (1, 2), "GRB1": (0.2, 0.3), "TGF2": (0, 1)}
    classes = {f"{run}/{name}": rate for run in range(runs) for name, rate in rates.items()}
    triggers, livetime = trigger_table(np.random.default_rng(days), days=days, slides=1, classes=classes)
    triggers = estimate_pastro(triggers, livetime, 6.3, Pastro(), seed=0).triggers
    table = calibration(triggers)
    print(f"\n{runs} × {days} days of drawn triggers:\n{table.round(4)}")
    print(triggers.groupby(triggers["classification"].str.split("/").str[0]).apply(calibration).round(3))
    assert ((table["real"] - table["pastro"]).abs() < 2.6 * table["error"]).all()


def test_gain_of_the_magnetar_bank(database, bank):
    banks = {"general": bank, "magnetar": place_bank(database, Bank(tuning="magnetar"), GROUPS, seed=0)}
    earths, noise = unit_vector(np.arange(0, 360, 12), -40), Stage.simulated(database, 900, seed=5)
    events, kept = noise.events(), {}
    for name, each in banks.items():
        kept[name] = bank_coverage(database, each, earths, duration_s=0.098)
        false_alarms = len(noise.search(each, events, **LOW_THRESHOLD)[0])
        print(f"\n{name} bank: mean fraction of the ideal SNR {kept[name][::2].mean():.3f} for magnetars, ", end="")
        print(f"{kept[name][1::2].mean():.3f} for all Band spectra; {false_alarms} noise triggers in 900 s")
    assert kept["magnetar"][::2].mean() > kept["general"][::2].mean()


def test_efficiency_in_real_background(tmp_path, shared_results, real_data):
    workflow, injections = (
        Workflow(tmp_path, shared_results),
        {"spacing_s": 2, "t90_s": [0.01, 0.3], "bursts_per_day": 400},
    )
    archive = {"archive": str(real_data / "gbm/bn131229277")}
    workflow.run("injections", days=["2013-12-29"], gbm=archive, injections=injections | {"bins": [9, 1, 1]})
    efficiency = workflow.table("efficiency")
    print("\n", efficiency[["fluence_min", "fluence_max", "n_injected", "n_found", "n_recovered"]])
    assert efficiency["efficiency"].iloc[0] < 0.1 < 0.9 < efficiency["efficiency"].iloc[-1]
