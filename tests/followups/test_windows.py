"""The search of windows in simulated events that are in memory."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings, strategies as st

from magnetrawl.followups import FollowUpRequest
from magnetrawl.followups.scan._boxcars import Scan
from magnetrawl.followups.scan._chunk import Chunk, ChunkBatch
from magnetrawl.followups.windows._peaks import Peaks
from magnetrawl.records import Boxcar
from magnetrawl.search import ChunkSearch, DirectedTemplates, Recording
from magnetrawl.sky import unit_vector
from magnetrawl.timing import Intervals, day_span_met, utc_from_met
from tests.support import twin
from tests.support.followups import Follower, followup_request
from tests.support.stage import DAY, GROUPS, Stage

MIDNIGHT_MET = day_span_met(DAY)[1]
BURSTS_S = (30, 37, 60, 71, 139, 150)
SPIKE_S, GAP_S = 120, (170, 176)


@pytest.fixture(scope="module")
def follow(database, bank):
    return Follower(database, bank)


@pytest.fixture(scope="module")
def scene(database):
    """Six bright bursts from one place, a spike and a gap, with midnight at 100 s."""
    stage = Stage.simulated(database, 200, seed=3, start_met=MIDNIGHT_MET - 100)
    zenith = -stage.attitude.at(MIDNIGHT_MET).earth_j2000
    position = np.degrees([np.arctan2(zenith[1], zenith[0]) % (2 * np.pi), np.arcsin(zenith[2])]).tolist()
    for at_s in BURSTS_S:
        stage.add_magnetar_burst(at_s, 40, t90_s=0.05, position=position)
    stage.add_nuisance("spike", SPIKE_S, 30)
    events = [each.during(~Intervals.of(*GAP_S).shifted(stage.zero_met)) for each in stage.events()]
    return stage, position, events


@pytest.fixture(scope="module")
def results(follow, scene):
    stage, position, events = scene
    windows_s = {
        "burst": (59, 61),
        "beside a burst": (60.6, 62.6),
        "across midnight": (99, 101),
        "spike": (SPIKE_S - 1, SPIKE_S + 1),
        "half in the gap": (169, 171),
        "in the gap": (172, 174),
        "all": (-1000, 1000),
    }
    requests = [
        FollowUpRequest(
            name, utc_from_met(stage.zero_met + start_s), 0, stop_s - start_s, *(() if name == "spike" else position)
        )
        for name, (start_s, stop_s) in windows_s.items()
    ]
    return follow(requests, events, stage.attitude)


@pytest.fixture(scope="module")
def rows(results):
    return results.table.set_index("name")


@pytest.fixture(scope="module")
def scan(database, bank, follow, scene):
    stage, position, events = scene
    search, start_met = ChunkSearch(DAY, stage.attitude, bank, follow.config.search), (MIDNIGHT_MET - 10) // 128 * 128
    batch = ChunkBatch(start_met, start_met + 128, Recording(events, GROUPS), search)
    return Scan(Chunk(start_met, batch, DirectedTemplates(database, GROUPS), follow.config), unit_vector(*position))


def test_the_scan_is_equation_1(scan, scene):
    block_met = (MIDNIGHT_MET - 10) // 16 * 16
    snr_series = scan.snr_series(Intervals.of(block_met, block_met + 16), longest_s=2)
    for duration_s, snr in zip(snr_series.durations_s, snr_series.snr, strict=True):
        measurement = scan.calibrated(duration_s, snr_series.bin_met[[snr.argmax()]])[0]
        inside = (each.between(measurement["start_met"], measurement["stop_met"]) for each in scene[2])
        counts = sum(GROUPS.summed(each.detector, each.edges_kev, each.spectrum()) for each in inside)
        filtered, second = scan.filtered(block_met, duration_s), snr.argmax() // 100
        width_s, weights = Boxcar.of(duration_s).width_s, filtered.weights.T
        background = width_s * filtered.rate_hz[second].astype(float)
        variance = background * (1 + width_s * filtered.inverse_exposure_hz[second])
        raw = (counts - background) @ weights / np.sqrt(variance @ weights**2)
        skewness = background @ weights**3 / (background @ weights**2) ** 1.5
        assert snr.max() == pytest.approx(max(map(twin.poisson_sigma, raw, skewness)), abs=0.02)


def test_off_source_windows_are_measured_like_the_on_source_window(scan):
    span = scan.chunk.span & Intervals.of(MIDNIGHT_MET - 100, MIDNIGHT_MET + 60)
    first_bin = round((span.starts[0] - (snr_series := scan.snr_series(span, 2)).first_met) * 100)
    count = int(span.total_s // 2)
    off_source = Peaks(scan, span, 2).highest_snr_per_window(first_bin, count, 200)
    windows = [Intervals.of(met, met + 2) for met in span.starts[0] + 2 * np.arange(count)]
    candidates = [Peaks(scan, span, 2).best_candidate(window) for window in windows]
    assert off_source == pytest.approx([candidate.ranking_snr for candidate in candidates], rel=1e-5)
    best = max(candidates, key=lambda candidate: candidate.ranking_snr)
    assert best.ranking_snr > 20
    assert best.boxcar_snr != pytest.approx(snr_series.snr.max(), rel=1e-3), "it should have been calibrated"


def test_a_wandering_background_is_corrected_for(database, follow):
    stage = Stage.simulated(database, 240, seed=5)
    stage.add_excess(lambda time_s: 0.03 * (1 + np.sin(2 * np.pi * time_s / 7)))
    # The rate peaks here.
    table = follow([followup_request(stage.zero_met + 120.75)], stage.events(), stage.attitude).table.squeeze()
    assert table["status"] == "upper_limit"
    assert table["ranking_snr"] < 5.5


def test_every_burst_has_the_blind_searchs_snr(results, rows, bank, scene):
    stage, _, events = scene
    triggers = stage.search(bank, events)[0].query("veto.isna()")
    listed = results.bursts.query("name == 'all' and ranking_snr > 8")
    assert list(listed["snr"]) == pytest.approx(list(triggers["snr"]), rel=1e-4)
    assert list(rows.loc["burst", ["trigger_id", "snr"]]) == list(listed.iloc[2][["trigger_id", "snr"]])


def test_a_burst_that_is_faint_in_a_short_window_has_its_triggers_snr(database, bank, follow):
    stage = Stage.simulated(database, 100, seed=2)
    position = stage.visible_position(50)
    stage.add_magnetar_burst(50, 11, t90_s=2, position=position)
    events = stage.events()
    trigger = stage.search(bank, events)[0].squeeze()
    requests = [followup_request(trigger["met"] + lag_s, position, half_s=0.05) for lag_s in np.arange(-0.5, 0.5, 0.1)]
    faint = follow(requests, events, stage.attitude).table.query("status == 'detected' and boxcar_snr < 6.3")
    assert len(faint)
    assert list(faint["snr"]) == pytest.approx([trigger["snr"]] * len(faint), rel=1e-4)


def test_a_burst_is_found_and_its_neighbours_spoil_nothing(rows):
    assert rows.at["burst", "status"] == "detected"
    assert rows.at["burst", "false_alarm_probability"] < 1e-20
    # The five other bursts count, and the spike does not.
    assert rows.at["burst", "chance_coincidence"] == pytest.approx(-np.expm1(-2 * (20 / 86400 + 5 / 202)))


@settings(max_examples=2, deadline=None, derandomize=True, phases=[Phase.explicit, Phase.generate])
@given(st.lists(st.tuples(st.floats(0, 20), st.floats(0, 30)), min_size=3, max_size=3))
@example([(0, 0), (31, 12), (0, 40)])
def test_a_wider_window_has_no_lower_probability_of_a_coincidence(follow, scene, steps_s):
    """The example takes in three neighbours, and then crosses midnight."""
    stage, position, events = scene
    time, reaches_s = utc_from_met(stage.zero_met + 60), 0.1 + np.cumsum(steps_s, axis=0).round(1)
    table = follow(
        [FollowUpRequest("", time, *each, *position) for each in reaches_s.tolist()], events, stage.attitude
    ).table
    assert (table["status"] == "detected").all()
    assert table["chance_coincidence"].is_monotonic_increasing


@pytest.mark.parametrize("name", ["beside a burst", "across midnight", "spike", "half in the gap"])
def test_windows_without_a_burst_contain_only_noise(rows, name):
    # Even over the whole sky, noise reaches 6.2 in only one window of 20,000.
    assert rows.at[name, "ranking_snr"] < 6.2


def test_what_was_not_searched_is_said(rows):
    assert rows.at["across midnight", "searched_s"] == pytest.approx(2)
    assert rows.at["spike", "reason"].startswith("vetoed: single_detector")
    assert rows.at["half in the gap", "reason"].startswith("only 50% of the window was searched")
    assert list(rows.loc["in the gap", ["status", "reason"]]) == ["no_data", "there are no TTE data of that time"]
    assert rows.loc["in the gap", ["snr", "fluence_limit", "false_alarm_probability"]].isna().all()


def test_a_long_window_lists_every_burst_once(results, scene):
    listed = results.bursts.query("name == 'all' and snr > 8")
    offsets_s = (listed["trigtime"] - utc_from_met(scene[0].zero_met)).dt.total_seconds()
    assert list(offsets_s) == pytest.approx(BURSTS_S, abs=0.2)


def test_a_row_does_not_depend_on_the_others(follow, scene, rows):
    stage, position, events = scene
    alone = follow([followup_request(stage.zero_met + 100, position)], events, stage.attitude).table.squeeze()
    for name in ("snr", "ranking_snr", "false_alarm_probability", "fluence_limit"):
        assert alone[name] == pytest.approx(rows.at["across midnight", name], rel=1e-6, nan_ok=True)
