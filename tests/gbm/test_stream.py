"""What the stream makes of raised thresholds, short dropouts, two kinds of file and the SAA. No search is needed."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from magnetrawl.files import BadFiles
from magnetrawl.gbm import NAI, EventStream, find_day_files, read_tte
from magnetrawl.gbm._thresholds import find_raised_thresholds
from magnetrawl.search import Recording
from magnetrawl.search.data._livetime import livetime_row
from magnetrawl.simulate._background import draw_detectors
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._writers import write_tte
from magnetrawl.timing import Intervals
from tests.support.stage import DAY, GROUPS, NOON_MET


def noise(detector, start_s, stop_s, total_rate_hz=21_000):
    rng = np.random.default_rng([NAI.index(detector) if detector in NAI else 12, start_s])
    return draw_detectors(rng, total_rate_hz)[detector].events(NOON_MET + start_s, NOON_MET + stop_s, rng)


def only(events, kept):
    return replace(events, met=events.met[kept], channel=events.channel[kept])


def with_gaps(events, starts_s, stops_s):
    return only(events, ~Intervals.of(starts_s, stops_s).contains(events.met - NOON_MET))


def stream_of(folder, pieces, stamp="200427_12z"):
    for events in pieces:
        write_tte(folder / f"glg_tte_{events.detector}_{stamp}_v00.fit", events)
    return EventStream(find_day_files(folder, DAY).tte, BadFiles())


def losses(stream, stop_s, attitude=None):
    """By detector and reason, when all that was recorded is searched."""
    day, attitude = Intervals.of(NOON_MET, NOON_MET + stop_s), attitude or survey_attitude(NOON_MET + np.arange(stop_s))
    searched = Recording(stream.between(NOON_MET, NOON_MET + stop_s), GROUPS).any_live
    lost = {}
    for row in livetime_row(DAY, day, searched, Intervals.of(), [], stream, attitude, BadFiles())["lost"]:
        if row["reason"] != "absent":
            key = row["detector"], row["reason"]
            lost[key] = lost.get(key, 0) + row["stop_met"] - row["start_met"]
    return lost


@pytest.mark.parametrize(
    ("detector", "threshold_kev"), [("n0", 12), ("n3", 30), ("nb", 100), ("n5", 300), ("b0", 600), ("b1", 2000)]
)
def test_a_raised_threshold_is_found_with_its_times(detector, threshold_kev):
    events = noise(detector, 0, 200)
    rng, raised = np.random.default_rng(0), Intervals.of(NOON_MET + 63, NOON_MET + 148)
    # The edge is soft, and a few events fall below it.
    kev = events.edges_kev[events.channel] * rng.normal(1, 0.03, len(events.met))
    kept = (kev >= threshold_kev) | ~raised.contains(events.met) | (rng.uniform(size=len(kev)) < 0.002)
    found = find_raised_thresholds(only(events, kept))
    assert 1 <= events.edges_kev[max(found)] / threshold_kev < 1.2
    assert sum((times & raised).total_s for times in found.values()) > 65
    assert sum((times - raised).total_s for times in found.values()) < 3


def test_a_low_background_a_hard_burst_and_a_gap_are_no_raised_threshold():
    assert not find_raised_thresholds(noise("n0", 0, 200, total_rate_hz=500))
    assert not find_raised_thresholds(with_gaps(noise("n0", 0, 200), 33, 109.9))
    hard = np.random.default_rng(0).integers(80, 126, 100_000, np.uint8)
    assert not find_raised_thresholds(noise("n0", 0, 60).plus([NOON_MET + np.linspace(20, 40, len(hard))], [hard]))


def test_real_files_have_no_raised_threshold(real_data):
    paths = [*real_data.glob("gbm/bn080916009*/glg_tte_*"), *real_data.glob("gbm/bn131229277/glg_tte_n[48]_*")]
    assert len(paths) == 6
    assert not any(find_raised_thresholds(read_tte(path, path.name.split("_")[2])) for path in paths)


def test_a_threshold_that_changes_leaves_no_step_and_no_outage(tmp_path):
    events = noise("n0", 0, 400)
    stream = stream_of(tmp_path, [only(events, (events.channel >= 60) | (events.met < NOON_MET + 300))])
    (before,), (across,) = (stream.between(NOON_MET + start_s, NOON_MET + start_s + 200) for start_s in (0, 200))
    assert (before.first_channel, across.first_channel, across.channel.min()) == (0, 60, 60)
    assert across.live.total_s == 200
    assert (GROUPS.of_channel("n0", across.edges_kev)[:60] == len(GROUPS)).all()
    assert GROUPS.edges_kev("n0", across.edges_kev)[0] == events.edges_kev[60]


@pytest.mark.parametrize(("detectors", "length_s"), [(NAI, 0.008), (NAI, 0.025), (NAI, 0.06), (NAI[:3], 0.025)])
def test_a_short_gap_in_all_detectors_is_a_dropout(tmp_path, detectors, length_s):
    stream = stream_of(tmp_path, [with_gaps(noise(name, 0, 20), 10, 10 + length_s) for name in detectors])
    # The gap runs from one event to the next, each of which is 1/rate away on average.
    assert losses(stream, 20) == {("all", "telemetry dropout"): pytest.approx(length_s, abs=0.012 / len(detectors))}
    assert not any(piece.live.contains(NOON_MET + 10 + length_s / 2) for piece in stream.between(0, np.inf))


def test_a_burst_shows_a_dropout_that_the_background_would_not(tmp_path):
    burst = [NOON_MET + np.random.default_rng(0).normal(10, 0.03, 2000)], [np.full(2000, 20, np.uint8)]
    stream = stream_of(tmp_path, [with_gaps(noise("n0", 0, 20).plus(*burst), [5, 9.99], [5.02, 10.01])])
    assert losses(stream, 20) == {("all", "telemetry dropout"): pytest.approx(0.02, abs=0.001)}


@pytest.mark.parametrize("detectors", [NAI[:1], NAI[:3], NAI])
def test_noise_has_no_dropouts(tmp_path, detectors):
    assert not losses(stream_of(tmp_path, [noise(name, 0, 1200 // len(detectors)) for name in detectors]), 100)


def test_triggered_files_fill_what_hourly_ones_lack_and_repeat_nothing(tmp_path):
    events = noise("n0", 3000, 4400, total_rate_hz=12_000)
    spans_s = {"200427_12z": (3000, 3300), "bn200427538": (3200, 3700), "bn200427549": (3900, 4400)}
    spans_s["200427_13z"] = (3600, 4000)
    for stamp, span_s in spans_s.items():
        stream = stream_of(tmp_path, [events.between(*NOON_MET + np.array(span_s))], stamp)
    pieces = [piece for s in range(3000, 4400, 100) for piece in stream.between(NOON_MET + s, NOON_MET + s + 100)]
    np.testing.assert_allclose(np.sort(np.concatenate([piece.met for piece in pieces])), events.met, rtol=0, atol=1e-6)
    assert sum(piece.live.total_s for piece in pieces) == pytest.approx(1400)


def test_triggered_files_beside_hourly_ones_bring_their_attitude(tmp_path):
    names = ["glg_tte_n0_200501_09z_v00.fit", "glg_tte_n0_bn200501900_v00.fit", "glg_trigdat_all_bn200501900_v00.fit"]
    for name in names:
        (tmp_path / name).touch()
    assert [path.name for path in find_day_files(tmp_path, date(2020, 5, 1)).paths] == names


@pytest.mark.parametrize("early_s", [0, 12])
def test_an_saa_passage_inside_one_good_time_is_no_dropout(tmp_path, early_s):
    stream = stream_of(tmp_path, [with_gaps(noise(name, 0, 200), [10, 50], [11, 150]) for name in NAI[:3]])
    attitude = survey_attitude(NOON_MET + np.arange(200.0))
    attitude = replace(attitude, in_saa=Intervals.of(50 + early_s, 150).contains(attitude.met - NOON_MET))
    expected = {("all", "SAA"): 100, ("all", "telemetry dropout"): 1}
    assert losses(stream, 200, attitude) == pytest.approx(expected, abs=0.01)
