"""The search on irregular data, such as gaps and overlaps, in files of the real format."""

from dataclasses import replace
from datetime import date, timedelta
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_tte
from magnetrawl.timing import Intervals, day_span_met
from tests.support.stage import DAY, NOON_MET, RELIABLE_SNR, Stage, matched, search_folder

FEW = ("n0", "n1", "n3", "n6", "n9", "nb", "b0")


def lost_s(livetime, reason, detector="all"):
    return sum(
        x["stop_met"] - x["start_met"] for x in livetime["lost"] if (x["reason"], x["detector"]) == (reason, detector)
    )


def passed(detections):
    return detections[detections["veto"].isna()]


def without(events, stage, start_s, stop_s, keep_share=0.0):
    """Lose events without recording the loss in the good times."""
    kept = ~Intervals.of(start_s, stop_s).contains(events.met - stage.zero_met) | (
        stage.rng.uniform(size=len(events.met)) < keep_share
    )
    return replace(events, met=events.met[kept], channel=events.channel[kept])


def test_bursts_in_the_overlap_and_across_the_hour_appear_once(database, bank, tmp_path):
    stage = Stage.simulated(database, 180, start_met=NOON_MET - 150, detectors=FEW)
    for at_s in (29.9, 90, 149.92):
        stage.add_magnetar_burst(at_s, 25, 0.2)
    events = stage.events()
    detections, livetime = search_folder(stage.write(tmp_path, events), bank)
    assert len(list(tmp_path.glob("glg_tte_n0_*"))) == 2
    assert len(detections) == matched(stage.truth, detections)["found"].sum() == 3
    assert detections["snr"].to_numpy() == pytest.approx(stage.search(bank, events)[0]["snr"].to_numpy(), rel=1e-3)
    assert livetime["livetime_s"] == pytest.approx(180)


@pytest.mark.parametrize("offset_s", [-0.12, -0.05])
def test_a_burst_across_midnight_belongs_to_one_day(database, bank, tmp_path, offset_s):
    stage = Stage.simulated(database, 60, start_met=day_span_met(DAY)[1] - 30, detectors=FEW)
    stage.add_magnetar_burst(30 + offset_s, 25, 0.2)
    days = [
        search_folder(stage.write(tmp_path, stage.events()) if day == DAY else tmp_path, bank, day)
        for day in (DAY, DAY + timedelta(1))
    ]
    assert sorted(len(detections) for detections, _ in days) == [0, 1]
    assert [livetime["livetime_s"] for _, livetime in days] == pytest.approx([30, 30])


def test_times_on_both_sides_of_the_2016_leap_second(database, bank, tmp_path):
    # 2017-01-01 is 5,844 days and five leap seconds after 2001-01-01.
    new_year_met = 5844 * 86400 + 5
    stage = Stage.simulated(database, 60, start_met=new_year_met - 30, detectors=FEW)
    for at_s in (25, 29.5, 35):
        stage.add_magnetar_burst(at_s, 25, 0.01)
    stage.write(tmp_path)
    (before, long_day), (after, _) = (
        search_folder(tmp_path, bank, day) for day in (date(2016, 12, 31), date(2017, 1, 1))
    )
    expected = pd.to_datetime(["2016-12-31 23:59:56Z", "2017-01-01 00:00:00Z", "2017-01-01 00:00:05Z"])
    assert (pd.concat([before, after])["trigtime"] - expected).dt.total_seconds().abs().max() < 0.015
    assert (len(before), len(after)) == (2, 1)
    assert long_day["livetime_s"] + lost_s(long_day, "no TTE data") == pytest.approx(86401)


def test_absent_empty_and_throttled_detectors_are_dropped_for_that_time(database, bank, tmp_path):
    stage = Stage.simulated(database, 120)
    position = stage.visible_position(60)
    for at_s in (20, 50, 71, 100):
        stage.add_magnetar_burst(at_s, 40, 0.1, position)
    events = stage.events()
    events[0] = without(events[0], stage, 0, 120)
    events[1] = without(events[1], stage, 40, 70, keep_share=0.2)
    events[2] = events[2].during(~Intervals.of(45, 90).shifted(stage.zero_met))
    events[3] = without(events[3], stage, 80, 120)
    detections, livetime = search_folder(stage.write(tmp_path, events[:-1]), bank)
    assert len(detections) == matched(stage.truth, passed(detections))["found"].sum() == 4
    assert list(detections["n_detectors"]) == [12, 10, 11, 11]
    assert livetime["livetime_s"] == pytest.approx(120)
    reasons = [
        ("empty file", "n0"),
        ("throttled", "n1"),
        ("absent", "n2"),
        ("telemetry dropout", "n3"),
        ("absent", "b1"),
    ]
    assert [lost_s(livetime, *reason) for reason in reasons] == pytest.approx([120, 32, 45, 40, 120], abs=1)
    assert "n1 throttled" in livetime["note"]


@pytest.mark.parametrize(("height", "scale_s"), [(3, 10), (0.3, 15), (1, 25)])
def test_an_saa_passage_with_background_rises(database, bank, tmp_path, height, scale_s):
    stages = [Stage.simulated(database, 100, start_met=NOON_MET + start_s, seed=start_s) for start_s in (100, 1300)]
    stages[0].add_excess(lambda time_s: height * np.exp((time_s - 100) / scale_s))
    stages[1].add_excess(lambda time_s: 0.5 + height * np.exp(-time_s / scale_s))
    stages[0].add_magnetar_burst(85, 40, 0.05)
    stages[1].add_magnetar_burst(60, 15, 0.05)
    joined = [
        replace(first, live=first.live | second.live).plus([second.met], [second.channel])
        for first, second in zip(stages[0].events(), stages[1].events(), strict=True)
    ]
    attitude = survey_attitude(np.arange(NOON_MET, NOON_MET + 1500.0))
    stages[0].attitude = replace(attitude, in_saa=Intervals.of(200, 1300).contains(attitude.met - NOON_MET))
    detections, livetime = search_folder(stages[0].write(tmp_path, joined), bank)
    truth = pd.concat([stage.truth for stage in stages])
    assert len(passed(detections)) == matched(truth, passed(detections))["found"].sum() == 2
    assert lost_s(livetime, "SAA") == pytest.approx(1100, abs=1)
    assert livetime["livetime_s"] + lost_s(livetime, "rate ramp") == pytest.approx(200)
    assert livetime["livetime_s"] > 185


def test_no_background_window_crosses_a_gap(database, bank, tmp_path):
    stage = Stage.simulated(database, 100, detectors=FEW)
    stage.add_excess(lambda time_s: 1.0 * (time_s > 50))
    events = [piece.during(~Intervals.of(46, 54).shifted(stage.zero_met)) for piece in stage.events()]
    detections, livetime = search_folder(stage.write(tmp_path, events), bank)
    assert detections.empty
    assert livetime["livetime_s"] == pytest.approx(92)


def test_a_dropout_is_lost_time_and_saturation_flags_the_burst(database, bank, tmp_path):
    stage = Stage.simulated(database, 60)
    stage.add_magnetar_burst(20, 900, 0.5)
    stage.add_magnetar_burst(41.5, 15, 0.05)
    peak_s = stage.truth["met"][0] - stage.zero_met
    events = [without(without(piece, stage, 40, 41), stage, peak_s, peak_s + 0.15) for piece in stage.events()]
    detections, livetime = search_folder(stage.write(tmp_path, events), bank)
    assert list(passed(detections)["saturated"]) == [True, False]
    assert len(detections) == 2
    assert lost_s(livetime, "telemetry dropout") == pytest.approx(1.15, abs=0.01)
    assert livetime["livetime_s"] == pytest.approx(60 - 1.15, abs=0.01)


def test_phosphorescence_and_cosmic_ray_showers_are_vetoed(database, bank, tmp_path):
    stage = Stage.simulated(database, 40)
    stage.add_nuisance("spike", 10, 30)
    # A shower crosses one side of the spacecraft, so it does not look like precipitating particles.
    events = [
        piece.plus([stage.zero_met + 25.0005 + 3e-6 * np.arange(5)], [stage.rng.integers(90, 120, 5, np.uint8)])
        if piece.detector in ("n0", "n1", "n2", "n5", "b0")
        else piece
        for piece in stage.events()
    ]
    detections, _ = search_folder(stage.write(tmp_path, events), bank)
    assert list(detections["veto"]) == ["single_detector", "particle"]


@pytest.fixture(scope="module")
def reference(database, bank, tmp_path_factory):
    stage = Stage.simulated(database, 40, detectors=FEW)
    # Three are well above the threshold, and two lie near the threshold.
    for at_s, snr in [(6, 8), (15, 40), (24, 7.5), (28, 15), (33, RELIABLE_SNR)]:
        stage.add_magnetar_burst(at_s, snr)
    # Coarser times make many ties.
    events = [replace(piece, met=np.floor(piece.met * 1e4) / 1e4 + 5e-5) for piece in stage.events()]
    detections = search_folder(stage.write(tmp_path_factory.mktemp("reference"), events), bank)[0]
    assert len(detections) >= 3
    assert all(np.any(np.diff(piece.met) == 0) for piece in events)
    return stage, events, detections


def assert_same_triggers(found, expected):
    columns = ["trigger_id", "duration", "template", "snr", "amplitude", "snr_without_best_detector"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=1e-5)


@settings(max_examples=3)
@given(seed=st.integers(0, 1000))
def test_the_order_of_events_changes_no_trigger(reference, bank, tmp_path_factory, seed):
    (stage, events, expected), folder = reference, tmp_path_factory.mktemp("shuffled")
    for piece in events:
        order = np.random.default_rng(seed).permutation(len(piece.met))
        write_tte(
            folder / f"glg_tte_{piece.detector}_200427_12z_v01.fit",
            replace(piece, met=piece.met[order], channel=piece.channel[order]),
        )
    assert_same_triggers(search_folder(stage.write(folder, events), bank)[0], expected)


@settings(max_examples=5)
@given(split_s=st.one_of(st.floats(15, 15.1), st.floats(1, 39)), overlap_s=st.sampled_from([0, 0.5, 120]))
def test_splitting_a_file_changes_no_trigger(reference, bank, tmp_path_factory, split_s, overlap_s):
    (stage, events, expected), folder = reference, tmp_path_factory.mktemp("split")
    split_met = stage.zero_met + split_s
    for piece in events:
        write_tte(folder / f"glg_tte_{piece.detector}_200427_12z_v01.fit", piece.between(0, split_met))
        write_tte(folder / f"glg_tte_{piece.detector}_200427_13z_v01.fit", piece.between(split_met - overlap_s, np.inf))
    assert_same_triggers(search_folder(stage.write(folder, events), bank)[0], expected)


@settings(max_examples=4)
@given(epoch_s=st.integers(1, 120))
def test_the_interval_between_screening_weights_changes_no_trigger(reference, bank, epoch_s):
    stage, events, expected = reference
    with patch("magnetrawl.search.scan._screening._EPOCH_S", epoch_s):
        assert_same_triggers(stage.search(bank, events)[0], expected)
