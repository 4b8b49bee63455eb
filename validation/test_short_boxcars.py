"""Measure the noise of the boxcars below 3 ms in real events, their gain for short bursts, and their cost to others."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import binomtest, norm

import magnetrawl as mt
from magnetrawl.config import Config, Localization, Pastro, Selection
from magnetrawl.records import is_short_binning
from magnetrawl.sources.selection._cuts import passed_cuts
from magnetrawl.triggers import Localizer, describe_detections
from tests.support.official_bursts import ZERO_UTC, load_cases
from tests.support.sampling import sigmas
from tests.support.short_bursts import (
    BURSTS_S,
    ON,
    passing_at,
    passing_short_triggers,
    quiet_stage,
    true_sigma_of_short_boxcar,
    with_official_bursts,
)
from tests.support.stage import GRB_MET, GROUPS, Stage, matched


@pytest.mark.parametrize("duration_s", [0.00025, 0.00045, 0.0022])
def test_the_snr_of_noise_is_gaussian_at_the_threshold(database, bank, duration_s):
    sigma, error = true_sigma_of_short_boxcar(Stage.simulated(database, 30), bank, duration_s, draws=20_000)
    print(f"\n{duration_s} s: a reported 6.3σ is a true {sigma:.3f} ± {error:.3f}σ")
    assert abs(sigma - 6.3) + 4 * error < 0.15


@pytest.mark.parametrize("name", BURSTS_S)
def test_real_quiet_events_give_no_more_triggers_than_their_slides(database, bank, real_data, name):
    stage = quiet_stage(database, real_data, name)
    for threshold_sigma in (6.3, 5.5):
        on_time, on_time_s, time_slid, time_slid_s = passing_short_triggers(
            stage, bank, 2, threshold_sigma=threshold_sigma
        )
        print(f"\n{name}, {threshold_sigma}σ: {on_time:.0f} in {on_time_s:.0f} s")
        print(f"time-slid: {time_slid:.0f} in {time_slid_s:.0f} s")
        if on_time:
            p_value = binomtest(
                int(on_time), int(on_time + time_slid), on_time_s / (on_time_s + time_slid_s), "greater"
            ).pvalue
            assert p_value > norm.sf(sigmas(2 * len(BURSTS_S)))


def test_the_prior_on_the_noise_rate_is_that_of_poisson_noise(database, bank):
    found, _ = (stage := Stage.simulated(database, 900)).search(bank, slides=11, **ON, threshold_sigma=6)
    snr = found["snr"][found["veto"].isna() & is_short_binning(found["search_binning"])]
    trials_per_s = len(snr) / sum(stage.livetimes_s) / norm.sf(6)
    print(f"\n{len(snr)} of {len(found)} in {sum(stage.livetimes_s):.0f} s pass as short, {(snr > 6.3).sum()} over")
    print(f"6.3σ: {trials_per_s:.2g} trials a second, or {trials_per_s * norm.sf(6.3) * 86400:.0f} a day above 6.3σ")
    assert abs(np.log(trials_per_s / Pastro().short_trials_per_s)) < sigmas(1) / np.sqrt(len(snr))


def test_without_the_shared_dead_time_showers_pass(database, bank, real_data):
    counts = passing_short_triggers(quiet_stage(database, real_data, "bn131229277"), bank, 1, shower_s=0)
    print("\nwithout the dead time: {:.0f} in {:.0f} s, time-slid {:.0f} in {:.0f} s".format(*counts))
    assert counts[0] > 3 * max(counts[2], 1)


def half_complete(fluences, is_found):
    """The fluence at which a probit curve reaches a half, and its relative error."""

    def cost(point):
        return -norm.logcdf(np.where(is_found, 1, -1) * (np.log(fluences / 1e-9) - point[0]) / np.exp(point[1])).sum()

    fit = minimize(cost, [1, -1])
    return 1e-9 * np.exp(fit.x[0]), np.sqrt(fit.hess_inv[0, 0])


@pytest.mark.parametrize(("length_s", "least_gain"), [(2.5e-4, 1.5), (5e-4, 1.5), (2e-3, 0.9)])
def test_short_bursts_are_found_at_a_lower_fluence(database, bank, real_data, length_s, least_gain):
    stage, fluences = Stage.real(database, real_data), np.tile(np.geomspace(1e-9, 8e-9, 10), 40)
    events, times_met = with_official_bursts(stage, real_data, fluences, length_s)
    (off, off_error), (on, on_error) = (
        half_complete(fluences, passing_at(stage.search(bank, events, **each)[0], times_met)["snr"].notna())
        for each in ({}, ON)
    )
    print(f"\n{length_s} s: half are found at {off:.2e} ± {off_error:.0%} off, and at {on:.2e} ± {on_error:.0%} on")
    assert off / on > least_gain


def test_ordinary_bursts_lose_nothing(database, bank, real_data):
    stage = Stage.real(database, real_data)
    for at_s in np.arange(50, 465, 2.5):
        stage.add_magnetar_burst(at_s, np.exp(stage.rng.uniform(*np.log([6, 60]))))
    events = [own.between(GRB_MET + 40, GRB_MET + 480) for own in stage.events()]
    off, on = (stage.search(bank, events, **each)[0] for each in ({}, ON))
    before, after = (matched(stage.truth, rows[rows["veto"].isna()]) for rows in (off, on))
    is_changed = before["found"] & (before["trigger_id"] != after["trigger_id"])
    print(f"\nof {len(before)} bursts, {before['found'].sum()} are found off and {after['found'].sum()} on;", end=" ")
    print(f"{is_changed.sum()} have another trigger; {len(off)} triggers off and {len(on)} on")
    assert (after["found"] >= before["found"]).all()
    assert (after["snr"] >= before["snr"])[before["found"]].all()


def selectable(stage, database, bank, events, times_met):
    """The short triggers at these times that pass the vetoes, and whether the selection's cuts keep each."""
    found, cutouts = stage.search(bank, events, **ON)
    found = found.loc[passing_at(found, times_met)["row"].dropna().astype(int)]
    localize = Localizer(database, bank, GROUPS, Localization(), seed=0)
    places = pd.DataFrame([localize(trigger, cutouts[row]).summary for row, trigger in found.iterrows()])
    triggers = describe_detections(found, places, Config.model_construct())
    return triggers.assign(kept=passed_cuts(triggers.assign(pastro=np.nan, origin="search"), Selection()).all(axis=1))


@pytest.mark.parametrize("detectors", [12, 14])
def test_terrestrial_flashes_do_not_become_magnetar_bursts(database, bank, real_data, detectors):
    stage = Stage.real(database, real_data) if detectors == 12 else Stage.simulated(database, 130)
    for at_s in np.arange(50, 110):
        # This is the SNR in 3 ms, so the fainter half are found only in the short boxcars.
        stage.add_nuisance("tgf", at_s, np.exp(stage.rng.uniform(*np.log([3, 10]))))
    events = [own.between(stage.zero_met + 30, stage.zero_met + 130) for own in stage.events()]
    triggers = selectable(stage, database, bank, events, stage.truth["met"].to_numpy())
    print(f"\n{detectors} detectors: {len(triggers)} of 60 pass the vetoes, and {triggers['kept'].sum()} are selected;")
    print(triggers["classification"].value_counts().to_dict(), f"E_peak ≥ {triggers['band_epeak_median'].min():.0f}")
    assert len(triggers) > 20
    assert not triggers["kept"].any()


def test_short_magnetar_bursts_are_selected(database, bank, real_data):
    stage, fluences = Stage.real(database, real_data), np.tile([3e-9, 6e-9, 2e-8], 15)
    events, times_met = with_official_bursts(stage, real_data, fluences, 5e-4)
    triggers = selectable(stage, database, bank, events, times_met)
    own = fluences[np.abs(triggers["met"].to_numpy()[:, None] - times_met).argmin(1)]
    kept = triggers["kept"].groupby(own).agg(["sum", "size"])
    print(f"\nselected of those found, of 15 at each fluence:\n{kept}")
    assert kept["sum"][2e-8] == 15


def test_through_the_workflow_and_python(workflow, real_data, tmp_path):
    cases, times_s, fluences = load_cases(real_data), [-90, -80, -70, -60], [1e-7, 3e-8, 1.5e-8, 7e-9]
    bursts = [cases.burst(fluence, cases.flat(at_s, 5e-4)) for at_s, fluence in zip(times_s, fluences, strict=True)]
    config = cases.write(tmp_path / "case", cases.events_with(bursts, -135, -3), -135, -3, slides={"count": 1})
    config |= {"results": "out", "search": ON, "clustering": {"transient_s": 0}}
    workflow.run(**config)
    times_met = GRB_MET + np.array(times_s) + 2.5e-4
    triggers = passing_at(workflow.table("triggers").assign(veto=None), times_met, within_s=3e-4)
    assert is_short_binning(triggers["search_binning"]).all()
    assert (triggers["pastro"][:3] > 0.99).all()
    assert workflow.table("livetime")["slid_livetime_s"].item() > 60
    catalog = workflow.table("catalog").set_index("trigger_id").loc[triggers["trigger_id"][:3]]
    print(f"\n{catalog[['fluence', 'fluence_err_plus', 't90']]}")
    assert catalog["fluence"].notna().all()

    span = (ZERO_UTC + pd.Timedelta(seconds=each) for each in (-100, -50))
    found = mt.search_span(*span, archive=tmp_path / "case/gbm", settings={"search": ON})
    assert [trigger.trigger_id for trigger in found] == list(triggers["trigger_id"])

    # The search toward a source has no short boxcars, but must still weigh and name their triggers.
    workflow.config = {}
    workflow.run(**cases.as_source_run(tmp_path / "case", config))
    assert set(triggers["trigger_id"][:3]) <= set(workflow.table("catalog")["trigger_id"])
