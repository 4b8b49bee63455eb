from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.config import Search, Vetoes
from magnetrawl.search import Recording
from magnetrawl.search.data._slides import draw_offsets_s, time_slid
from magnetrawl.search.scan._merge import merge
from magnetrawl.search.scan._scanner import BOXCAR_MEASUREMENT
from magnetrawl.timing import Intervals
from magnetrawl.triggers.classification._vetoes import failures
from tests.support.campaigns import artefact_triggers, step_triggers, storm
from tests.support.sampling import fewest_of, most_of
from tests.support.stage import GROUPS, RELIABLE_SNR, Stage, matched


def test_a_storm_is_resolved_burst_by_burst(database, bank):
    stage = storm(database, seed=0, bursts=20, seconds=30)
    detections = stage.search(bank)[0]
    bursts = matched(stage.truth, detections[detections["veto"].isna()])
    # Longer storms lose one burst in 180. Merging the close pairs would lose six of these.
    assert bursts["found"].sum() >= fewest_of(len(bursts), 179 / 180)
    assert len(detections) <= 21
    assert (bursts["snr"] / bursts["expected_snr"]).median() > 0.88


def test_a_faint_burst_one_second_after_a_very_bright_one(database, bank):
    stage = Stage.simulated(database, 50)
    stage.add_magnetar_burst(25, 300, 0.2)
    stage.add_magnetar_burst(26, RELIABLE_SNR, 0.05)
    detections = stage.search(bank)[0]
    assert len(detections) == 2
    assert matched(stage.truth, detections)["found"].all()


def test_a_burst_forest_is_kept_and_leaves_the_background_alone(database, bank):
    stage = Stage.simulated(database, 100)
    position = stage.visible_position(50)
    for at_s in np.arange(40, 55, 0.5):
        stage.add_magnetar_burst(at_s, 50, 1.0, position)
    stage.add_magnetar_burst(38, RELIABLE_SNR, 0.05, position)
    stage.add_magnetar_burst(60, RELIABLE_SNR, 0.05, position)
    detections, cutouts = stage.search(bank)
    assert list(np.digitize(detections["met"] - stage.zero_met, [39, 58])) == [0, 1, 2]
    assert stage.livetimes_s == [100]
    for detector, true_hz in stage.background_hz(48).items():
        assert cutouts[1].background_hz[detector].sum() == pytest.approx(true_hz.sum(), rel=0.02)


@settings(max_examples=50)
@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.sampled_from([3, 30, 300]), st.floats(6.3, 100)),
        min_size=1,
        max_size=30,
        unique_by=lambda measurement: measurement[:2],
    ),
    st.randoms(),
)
def test_merging_ignores_order_and_keeps_emission_intervals_apart(boxcars, random):
    def merged(boxcars):
        measurements = np.zeros(len(boxcars), BOXCAR_MEASUREMENT)
        start_ms, width_ms, measurements["snr"] = np.transpose(boxcars)
        measurements["start_met"], measurements["stop_met"], measurements["duration"] = (
            start_ms / 1000,
            (start_ms + width_ms) / 1000,
            width_ms / 1000,
        )
        return merge(measurements, Intervals.of(0, 10), Search())

    triggers = merged(boxcars)
    assert [trigger.met for trigger in triggers] == [
        trigger.met for trigger in merged(random.sample(boxcars, len(boxcars)))
    ]
    assert len(triggers) >= 1
    assert all(later.emission_start_met - earlier.emission_stop_met > 0.099 for earlier, later in pairwise(triggers))


# The fraction that passes the veto was measured on about 150 artefacts of each kind, rounded up.
@pytest.mark.parametrize(
    ("kind", "veto", "slipping"),
    [("spike", "single_detector", 0.01), ("timing_glitch", "timing_glitch", 0.01), ("particles", "particle", 0.04)],
)
def test_each_veto_removes_its_artefact(database, bank, kind, veto, slipping):
    triggers = artefact_triggers(database, bank, kind, count=20)
    assert len(triggers) >= 10
    assert (~failures(triggers, Vetoes())[veto]).sum() <= most_of(len(triggers), slipping)


def test_occultation_steps_are_vetoed(database, bank):
    triggers = step_triggers(database, bank, count=3)
    assert len(triggers) >= 1
    assert failures(triggers, Vetoes())["occultation"].all()


def test_slides_destroy_bursts_and_keep_spikes(database, bank):
    stage = Stage.simulated(database, 150)
    stage.add_magnetar_burst(60, 200)
    stage.add_nuisance("spike", 75, 20)
    detections = stage.search(bank, slides=2)[0]
    found = list(zip(detections["slide"], detections["veto"].fillna("passed"), strict=True))
    assert found == [(0, "passed"), (0, "single_detector"), (1, "single_detector"), (2, "single_detector")]
    assert detections["trigger_id"].is_unique
    assert stage.livetimes_s == pytest.approx([150, 150 - 13 * 4.6, 150 - 13 * 4.6])


def test_a_slide_moves_each_detector_by_its_own_offset(database):
    events = list(Stage.simulated(database, 70).background.values())
    offsets_s = draw_offsets_s(4.6, np.random.default_rng(0))
    assert np.diff(np.sort(offsets_s)) == pytest.approx(4.6)
    for before, after, offset_s in zip(
        events, time_slid(Recording(events, GROUPS), offsets_s, [], None).pieces, offsets_s, strict=True
    ):
        expected = replace(before, met=before.met + offset_s, live=before.live.shifted(offset_s)).during(after.live)
        assert after.live.total_s == pytest.approx(70 - 13 * 4.6)
        assert np.array_equal(after.unpacked().met, expected.met)
