from dataclasses import replace

import numpy as np
import pytest

from magnetrawl.config import Search
from magnetrawl.search.templates._prepared_bank import Templates
from magnetrawl.simulate._population import gamma_ray_burst
from magnetrawl.simulate._writers import write_tte
from magnetrawl.timing import Intervals
from tests.support import twin
from tests.support.campaigns import shortcut_losses
from tests.support.sampling import fewest_of, scatter_about
from tests.support.stage import GROUPS, RELIABLE_SNR, Stage, matched, search_folder


@pytest.fixture(scope="module")
def searched(database, bank):
    stage = Stage.simulated(database, 150)
    for at_s, snr, t90_s in [
        (1, 15, 0.05),
        (20, RELIABLE_SNR, 0.006),
        (35, 300, 0.2),
        (50, RELIABLE_SNR, 0.3),
        (148, 15, 0.1),
    ]:
        stage.add_magnetar_burst(at_s, snr, t90_s)
    stage.add(gamma_ray_burst("test", *stage.visible_position(90), stage.zero_met + 90, stage.rng), 60)
    events = stage.events()
    return stage, events, *stage.search(bank, events)


def test_each_burst_gives_one_trigger_with_the_expected_snr(searched):
    stage, _, detections, _ = searched
    bursts = matched(stage.truth, detections)
    assert bursts["found"].all()
    assert len(detections) == len(bursts)
    # An SNR has unit noise. Over many draws the search keeps 95% of it, or 88% at SNR 300, give or take 3%.
    expected = bursts["expected_snr"]
    assert scatter_about(bursts["snr"], np.where(expected < 100, 0.95, 0.88) * expected, np.hypot(1, 0.03 * expected))
    # The best boxcar is typically 0.8 of the T90, and scatters by a quarter.
    assert scatter_about(np.log(bursts["duration"] / bursts["t90"]), np.log(0.8), 0.27)


def test_reported_statistic_and_amplitude_follow_from_the_raw_events(searched, bank):
    _, events, detections, cutouts = searched
    templates = Templates.of(bank, GROUPS, {piece.detector: piece.edges_kev for piece in events}, Search())
    for detection, cutout in zip(detections.itertuples(), cutouts, strict=True):
        width_s = round(detection.duration / detection.search_binning) * detection.search_binning
        counts, background = [], []
        for piece in events:
            boundaries = GROUPS.boundaries(piece.detector, piece.edges_kev)
            inside = np.abs(piece.met + 3e-7 - detection.met) < width_s / 2
            counts += list(np.histogram(piece.channel[inside] + 0.5, boundaries)[0])
            background += list(np.add.reduceat(cutout.background_hz[piece.detector], boundaries)[:-1] * width_s)
        counts, background = np.array(counts), np.array(background)
        signal = np.asarray(templates.signal_hz[detection.duration][detection.template], float) * width_s
        assert detection.raw_snr == pytest.approx(twin.eq1(counts, background, signal), rel=0.003)
        weights, template = np.log1p(signal / background), templates.area_cm2[detection.template] * width_s
        assert detection.amplitude == pytest.approx((counts - background) @ weights / (template @ weights), rel=0.003)


def test_cutouts_keep_the_events_and_the_background(searched):
    stage, events, detections, cutouts = searched
    kept, brightest = cutouts[2].events["n3"], detections.loc[2]
    true = events[3].during(kept.live)
    assert kept.live.total_s >= 5
    assert np.array_equal(kept.spectrum(), true.spectrum())
    near_met = brightest["episode_start_met"] - 0.9991, brightest["episode_stop_met"] + 0.9991
    assert kept.between(*near_met).met == pytest.approx(true.between(*near_met).met, abs=1e-6, rel=0)
    assert np.array_equal(kept.between(*near_met).channel, true.between(*near_met).channel)
    for detector, true_hz in stage.background_hz(35).items():
        assert cutouts[2].background_hz[detector].sum() == pytest.approx(true_hz.sum(), rel=0.03)


def test_the_shortcuts_lose_nothing_at_any_duration(database, bank):
    bursts = shortcut_losses(database, bank, 24, seed=0)
    # Of 2,000 such bursts, 1,472 were found.
    assert bursts["found_exhaustively"].sum() >= fewest_of(len(bursts), 1472 / 2000)
    assert bursts["found"][bursts["found_exhaustively"]].all()
    assert bursts["share_of_128_channel_snr"].median() > 0.985


def test_the_screening_pass_loses_nothing_near_the_threshold(database, bank):
    stage = Stage.simulated(database, 60, seed=1)
    for at_s in np.arange(3, 58, 1.5):
        stage.add_magnetar_burst(at_s, 6.7)
    events = stage.events()
    events[3] = events[3].during(~Intervals.of(20.02, 33.03).shifted(stage.zero_met))
    screened, exhaustive = (stage.search(bank, events, filter=each)[0] for each in ("screened", "exhaustive"))
    assert len(exhaustive) > 10
    assert screened[["met", "snr"]].to_numpy() == pytest.approx(exhaustive[["met", "snr"]].to_numpy(), abs=1e-4, rel=0)


def test_the_exhaustive_filter_finds_what_a_useless_screening_pass_loses(database, bank):
    stage = Stage.simulated(database, 30, seed=2)
    for at_s in np.arange(3, 28, 2):
        stage.add_magnetar_burst(at_s, RELIABLE_SNR, 0.05)
    events, useless = stage.events(), {"screening_templates": 1, "screening_margin_sigma": 0.01}
    assert not matched(stage.truth, stage.search(bank, events, **useless)[0])["found"].all()
    assert matched(stage.truth, stage.search(bank, events, filter="exhaustive", **useless)[0])["found"].all()


@pytest.mark.parametrize("detectors", [("n2",), ("n0", "n7", "b1")])
def test_twenty_seconds_with_few_detectors(database, bank, tmp_path, detectors):
    stage = Stage.simulated(database, 20, detectors=detectors)
    stage.add_magnetar_burst(9, 15, 0.1)
    detections, livetime = search_folder(stage.write(tmp_path), bank)
    assert matched(stage.truth, detections)["found"].all()
    assert list(detections["n_detectors"]) == [len(detectors)]
    assert livetime["livetime_s"] == pytest.approx(20)


def test_a_steep_slope_makes_no_trigger_even_at_the_ends(database, bank):
    stage = Stage.simulated(database, 200)
    events = []
    for piece in stage.events():
        kept = stage.rng.uniform(size=len(piece.met)) < 0.6 + 0.4 * (piece.met - stage.zero_met) / 200
        events.append(replace(piece, met=piece.met[kept], channel=piece.channel[kept]))
    assert stage.search(bank, events)[0].empty


def test_a_files_own_channel_edges_are_used(database, bank):
    def with_gain(stage, gain):
        background = {
            name: replace(events, edges_kev=events.edges_kev * gain) for name, events in stage.background.items()
        }
        return Stage(database, background, stage.attitude, stage.rng)

    stage = with_gain(Stage.simulated(database, 30), 0.5)
    stage.add_magnetar_burst(15, 60, 0.1)
    assert bank.epeak_kev[stage.search(bank)[0]["template"].item()] < 55
    mislabelled = [replace(piece, edges_kev=piece.edges_kev * 3) for piece in stage.events()]
    assert bank.epeak_kev[stage.search(bank, mislabelled)[0]["template"].item()] > 55


def test_good_times_are_obeyed(database, bank, tmp_path):
    stage = Stage.simulated(database, 60)
    stage.add_magnetar_burst(15, 30)
    stage.add_magnetar_burst(31, 30)
    bad = Intervals.of(30, 33).shifted(stage.zero_met)
    events = [replace(piece, live=piece.live - bad) for piece in stage.events()]
    for piece in events:
        write_tte(stage.write(tmp_path, [piece]) / f"glg_tte_{piece.detector}_200427_12z_v01.fit", piece)
    detections, livetime = search_folder(tmp_path, bank)
    assert list(matched(stage.truth, detections)["found"]) == [True, False]
    assert (len(detections), livetime["livetime_s"]) == (1, pytest.approx(57))
