"""Measure the SNR that the template bank keeps, the distribution of the SNR in noise, and what the screening pass
loses.
"""

import time

import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import Bank
from magnetrawl.gbm import read_attitude
from magnetrawl.records import Boxcar
from magnetrawl.search.templates._placement import place_bank
from magnetrawl.sky import random_directions
from magnetrawl.timing import Intervals
from tests.support.campaigns import bank_coverage, noise_quantiles, shortcut_losses
from tests.support.stage import GROUPS, Stage


@pytest.mark.parametrize("duration_s", [0.016, 1.086])
def test_bank_keeps_the_snr(database, bank, real_data, duration_s):
    attitude = read_attitude([real_data / "gbm/glg_poshist_all_151013_v00.fit.gz"])
    earths = [attitude.at(met).earth_spacecraft for met in attitude.met[::1500]]
    kept = bank_coverage(database, bank, earths, duration_s=duration_s)
    papers_size = bank_coverage(
        database, place_bank(database, Bank(size=500), GROUPS, 0), earths, duration_s=duration_s
    )
    anywhere = bank_coverage(database, bank, random_directions(np.random.default_rng(0), 40), duration_s=duration_s)
    magnetar_like = kept[::2]
    print(f"\n{duration_s} s, {len(kept)} signals: {np.mean(kept >= 0.95):.1%} keep 95% of the ideal SNR")
    print(f"magnetar-like: {np.mean(magnetar_like >= 0.95):.1%}; median {np.median(kept):.3f}; worst {kept.min():.3f}")
    print(f"500 templates: {np.mean(papers_size >= 0.95):.1%}; Earth anywhere: {np.mean(anywhere >= 0.95):.1%}")
    assert np.mean(kept >= 0.95) >= 0.95
    assert np.mean(magnetar_like >= 0.95) >= 0.95


@pytest.mark.parametrize(
    ("boxcar", "chunks", "chunk_s"),
    [(Boxcar.of(0.003), 20, 130), (Boxcar(1.0, 10, 10, 2), 70, 3000)],
    ids=["3ms", "1s"],
)
def test_snr_of_noise_is_a_unit_gaussian(bank, boxcar, chunks, chunk_s):
    measured = noise_quantiles(bank, boxcar, chunks=chunks, chunk_s=chunk_s)
    print(f"\n{boxcar.duration_s} s: true σ at each reported σ:", measured.round(3).to_dict())
    assert np.abs(measured - measured.index).max() < 0.15


def test_the_shortcuts_lose_nothing(database, bank):
    bursts = pd.concat([shortcut_losses(database, bank, 100, seed) for seed in range(20)])
    exhaustive = bursts[bursts["found_exhaustively"]]
    kept, fraction = exhaustive["found"].mean(), bursts["share_of_128_channel_snr"].median()
    print(
        f"\nof {len(bursts)} bursts, {exhaustive['found'].sum()} of {len(exhaustive)} kept; SNR fraction {fraction:.4f}"
    )
    assert kept >= 0.995
    assert fraction > 0.985


def storm(database, real_data):
    stage = Stage.simulated(database, 200, seed=1)
    position = stage.visible_position(100)
    for at_s in stage.rng.uniform(40, 160, 120):
        stage.add_magnetar_burst(at_s, min(6 * stage.rng.uniform() ** -1.4, 300), position=position)
    return stage, stage.events()


def dropouts(database, real_data):
    """Each burst is cut by the loss of one detector, and every third by a brief loss of all."""
    stage, times_s = Stage.simulated(database, 200, seed=2), np.arange(10, 190, 3.0)
    for at_s in times_s:
        stage.add_magnetar_burst(at_s, stage.rng.uniform(7, 14), 0.1)
    events, starts_met = stage.events(), stage.zero_met + times_s + stage.rng.uniform(0.02, 0.08, len(times_s))
    for number, piece in enumerate(events):
        own_met, shared_met = starts_met[number :: len(events)], starts_met[::3]
        events[number] = piece.during(
            ~(Intervals.of(own_met, own_met + 2) | Intervals.of(shared_met, shared_met + 0.03))
        )
    return stage, events


def grb_131229a(database, real_data):
    stage = Stage.real(database, real_data)
    return stage, list(stage.background.values())


@pytest.mark.parametrize("scene", [storm, dropouts, grb_131229a])
def test_the_exhaustive_filter_gives_the_same_triggers(database, bank, real_data, scene):
    stage, events = scene(database, real_data)
    found = {}
    for name in ("screened", "exhaustive"):
        stage.search(bank, [piece.between(stage.zero_met, stage.zero_met + 30) for piece in events], filter=name)
        start_s = time.process_time()
        found[name] = stage.search(bank, events, filter=name)[0]
        cpu_s = time.process_time() - start_s
        print(f"\n{name}: {len(found[name])} triggers in {stage.livetimes_s[0]:.0f} s, in {cpu_s:.1f} s of CPU time")
    screened, exhaustive = found.values()
    assert len(screened) == len(exhaustive) > 0
    is_same = (screened[["met", "duration"]] == exhaustive[["met", "duration"]]).all(axis=1)
    ends = ["episode_start_met", "episode_stop_met"]
    print(f"{is_same.sum()} in the same boxcar; SNRs differ by {(screened['snr'] - exhaustive['snr']).abs().max():.2g}")
    print(
        f"the ends of emission intervals differ by up to {(screened[ends] - exhaustive[ends]).abs().max().max():.3f} s"
    )
    assert screened["met"].between(*exhaustive[ends].to_numpy().T).all()
    assert list(screened["snr"]) == pytest.approx(list(exhaustive["snr"]), rel=0.01)
