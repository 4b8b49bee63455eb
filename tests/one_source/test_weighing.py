from datetime import date

import numpy as np
import pytest

from magnetrawl.search import ChunkSearch, Recording
from magnetrawl.simulate._population import gamma_ray_burst
from magnetrawl.sky import normalized, ra_dec_deg, unit_vector
from tests.support.official_bursts import load_cases
from tests.support.one_source import CONFIG, OneSourceRuns, faint_storm, nearest_burst, weighed
from tests.support.sampling import sigmas
from tests.support.stage import DAY, GROUPS, Stage

GRB_DAY = date(2013, 12, 29)


@pytest.fixture(scope="module")
def runs(database, bank):
    return OneSourceRuns(database, bank)


@pytest.fixture(scope="module")
def cases(real_data):
    return load_cases(real_data)


def toward(runs, stage, positions):
    targets, recording = runs.targets(DAY, positions), Recording(stage.events(), GROUPS)
    search = ChunkSearch(DAY, stage.attitude, runs.bank, CONFIG.search, runs.toward_all(targets))
    search(recording, stage.zero_met, int(recording.any_live.stops[-1]))
    return [weighed([target]) for target in targets]


def zenith(stage, off_deg=0):
    up = -stage.attitude.at(stage.zero_met + 30).earth_j2000
    return ra_dec_deg(normalized(up + np.tan(np.radians(off_deg)) * normalized(np.cross(up, [0, 0, 1]))))


def test_a_storm_is_searched_below_the_threshold_and_other_bursts_are_left(runs, cases, tmp_path):
    found = faint_storm(runs, cases, tmp_path, seed=1, from_second_position=True, number=60, others=4)
    rows = found[found["source_probability"] > 0.5]
    assert (rows["is_own"] & rows["directed_only"]).sum() >= 2
    assert found["is_other"].sum() == 4
    assert not rows["is_other"].any()
    foretold = (1 - rows["source_probability"]).sum()
    assert (~rows["is_own"]).sum() <= foretold + sigmas() * np.sqrt(foretold) + 1


def test_a_lone_burst_is_named_but_not_from_afar_or_behind_the_earth(runs, database):
    stage = Stage.simulated(database, 80)
    stage.add_magnetar_burst(30, 40, position=zenith(stage))
    nadir = ra_dec_deg(-unit_vector(*zenith(stage)))
    own, afar, hidden = toward(runs, stage, [zenith(stage), zenith(stage, 50), nadir])
    own_row, afar_row, hidden_row = (each.detections.nlargest(1, "snr").iloc[0] for each in (own, afar, hidden))
    assert own_row["source_probability"] > 0.9
    assert own_row["directed_snr"] == pytest.approx(own_row["snr"], rel=0.1)
    assert afar_row["source_probability"] < 0.01
    assert (hidden_row["source_probability"], hidden_row["source_note"]) == (0, "the source was behind the Earth")
    assert own.activity["exposure_s"].sum() == pytest.approx(80, abs=1)
    assert hidden.activity.empty


def test_a_gamma_ray_burst_from_the_same_position_is_not_named(runs, database):
    stage = Stage.simulated(database, 80)
    rng = np.random.default_rng(4)
    stage.add(burst := gamma_ray_burst("", *zenith(stage), stage.zero_met + 30, rng), 60)
    assert burst.epeak_kev > 150
    (found,) = toward(runs, stage, [zenith(stage)])
    assert found.detections["snr"].max() > 30
    assert found.detections["source_probability"].max() < 0.5


def test_the_storm_of_a_magnetar_twenty_degrees_away_is_not_named(runs, database):
    """One such burst could be the source's with a large systematic error, but not all of them in the same way."""
    stage = Stage.simulated(database, 80)
    for at_s, snr in zip(np.arange(10, 70, 4), np.geomspace(5, 80, 15), strict=True):
        stage.add_magnetar_burst(at_s, snr, position=zenith(stage, 20))
    beside, own = (each.detections for each in toward(runs, stage, [zenith(stage), zenith(stage, 20)]))
    assert (own["source_probability"] > 0.5).sum() >= 12
    assert (beside["source_probability"] > 0.5).sum() == 0


def test_bursts_on_slow_emission_are_found_apart_from_it(runs, cases, tmp_path):
    cases.bursts_on_a_glow(tmp_path)
    found = weighed(runs.search(tmp_path / "gbm", GRB_DAY, [cases.POSITION])).detections
    rows = found[found["source_probability"] > 0.5]
    bursts = nearest_burst(rows["met"] - cases.TRIGGER_MET, cases.GLOW_BURSTS_S, 0.05)
    assert (bursts >= 0).sum() == 8
    assert (rows["duration"][bursts >= 0] < 0.15).all()
    # The seventy pulses of the slowly varying emission must not count as bursts.
    assert (bursts < 0).sum() <= 2
