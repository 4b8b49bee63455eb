"""Triggers of solar flares, SAA rises and pulsars are flagged, and bursts among them are not."""

import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import HighActivity
from magnetrawl.sky import sun_direction
from magnetrawl.tables import BUSY_STATISTICS, DETECTIONS, read_tables, write_table
from magnetrawl.triggers import flag_high_activity
from tests.support.high_activity import add_flare, add_pulsar, add_saa_rise, add_tail, found_bursts, passing
from tests.support.stage import Stage

DURATIONS_S = (0.133, 0.441, 1.466)


def others(triggers, bursts):
    return triggers[~triggers["trigger_id"].isin(bursts["trigger_id"])]


@pytest.fixture(scope="module")
def pulsar(database, bank):
    """Its triggers, and those of two bursts from elsewhere."""
    stage = Stage.simulated(database, 50, seed=1)
    add_pulsar(stage, period_s=4.4, flux_crab=15)
    for at_s in (15, 33):
        stage.add_magnetar_burst(at_s, 60, 0.1)
    triggers = passing(stage, bank, durations_s=DURATIONS_S)
    bursts = found_bursts(stage, triggers)
    return others(triggers, bursts), bursts


def test_a_pulsar_is_flagged_and_bursts_beside_it_are_kept(pulsar):
    pulses, bursts = pulsar
    assert len(pulses) > 3
    assert (pulses["busy"] == "pulsar").all()
    assert pulses["busy_reason"].str.contains(r"every 4\.[34]").all()
    assert bursts["busy"].isna().tolist() == [True, True]


def test_a_cause_can_be_switched_off(pulsar):
    assert flag_high_activity(pulsar[0], HighActivity(causes=["solar_flare", "saa_ramp"]))["busy"].isna().all()


def test_a_search_without_the_statistics_flags_nothing(pulsar, tmp_path):
    older = DETECTIONS.taken_from(pulsar[0]).drop(columns=[field.name for field in BUSY_STATISTICS])
    write_table(tmp_path / "detections.parquet", DETECTIONS, older)
    for detections in (older, read_tables([tmp_path / "detections.parquet"], DETECTIONS), DETECTIONS.to_frame([])):
        assert flag_high_activity(detections, HighActivity())[["busy", "busy_reason"]].isna().all(axis=None)


def test_the_fading_tail_of_a_magnetar_is_no_pulsar(database, bank):
    stage = Stage.simulated(database, 60, seed=2)
    add_tail(stage, 10, stage.visible_position(30), period_s=3.25, fading_s=25, snr=30)
    triggers = passing(stage, bank, durations_s=DURATIONS_S)
    assert triggers["pulse_power"].min() > HighActivity().min_pulse_power
    assert triggers["busy"].isna().all()


@pytest.fixture(scope="module")
def flare(database, bank):
    """Its triggers, and those of a burst on its rise, one on its peak and one on its fall."""
    stage = Stage.simulated(database, 70, seed=3)
    assert stage.attitude.at(stage.zero_met).sees(sun_direction(stage.zero_met))
    add_flare(stage, 50, [44, 56])
    for at_s in (40, 50, 60):
        stage.add_magnetar_burst(at_s, 12, 0.1)
    triggers = passing(stage, bank, durations_s=DURATIONS_S)
    bursts = found_bursts(stage, triggers)
    return others(triggers, bursts), bursts


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="the background lags so brief a flare, whose slow emission then outweighs a faint burst",
)
def test_faint_bursts_on_a_brief_flare_are_all_kept(flare):
    assert flare[1]["busy"].isna().tolist() == [True] * 3


def test_the_spikes_of_a_flare_are_flagged_and_a_burst_on_its_rise_is_kept(flare):
    spikes, bursts = flare
    assert pd.isna(bursts["busy"].iloc[0])
    assert len(spikes) >= 2
    assert (spikes["busy"] == "solar_flare").all()
    assert flag_high_activity(spikes.assign(sun_above_limb_deg=-10), HighActivity())["busy"].isna().all()


def test_the_flicker_of_an_saa_rise_is_flagged_and_bursts_on_it_are_kept(database, bank):
    stage = Stage.simulated(database, 50, seed=4)
    add_saa_rise(stage, at_start=True)
    stage.add_excess(lambda time_s: 0.3 * np.exp(-(((time_s - 22) / 0.5) ** 2)))
    for at_s in (12, 30):
        stage.add_magnetar_burst(at_s, 25, 0.1)
    triggers = flag_high_activity(stage.search(bank, durations_s=DURATIONS_S)[0], HighActivity())
    bursts = found_bursts(stage, triggers)
    flicker = others(triggers, bursts)
    assert bursts["busy"].isna().tolist() == [True, True]
    assert len(flicker)
    assert (flicker["busy"] == "saa_ramp").all()


def test_a_slight_background_rise_counts_only_near_the_saa():
    # At MET 0 Greenwich is at right ascension 100.7°, so these positions lie over Brazil and over the Pacific.
    places_km = [[3700, 5300, -2400], [-3700, -5300, -2400]]
    slight = {"met": 0.0, "snr": 8, "ramp_end_s": -40, "ramp_rise": 0.15, "excess_share": 0.04, "ramp_advantage": 0}
    detections = pd.DataFrame([slight | {"particle_advantage": -20, "position_km": place} for place in places_km])
    assert flag_high_activity(detections, HighActivity())["busy"].fillna("").tolist() == ["saa_ramp", ""]
