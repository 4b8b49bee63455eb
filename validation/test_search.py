import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import Bank
from magnetrawl.gbm import read_attitude
from magnetrawl.records import Boxcar
from magnetrawl.search._placement import place_bank
from magnetrawl.sky import random_directions
from tests.support.campaigns import bank_coverage, noise_quantiles, shortcut_losses
from tests.support.stage import GROUPS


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
    kept, share = exhaustive["found"].mean(), bursts["share_of_128_channel_snr"].median()
    print(f"\nof {len(bursts)} bursts, {exhaustive['found'].sum()} of {len(exhaustive)} kept; SNR share {share:.4f}")
    assert kept >= 0.995
    assert share > 0.985
