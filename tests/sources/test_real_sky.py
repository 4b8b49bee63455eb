"""What passes for a magnetar, and what must still be taken for one."""

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import get_sun
from astropy.time import Time
from hypothesis import given, strategies as st

from magnetrawl.config import Clustering, Outbursts
from magnetrawl.sky import directions_of, random_directions, separation_deg, unit_vector
from magnetrawl.sources import burst_counts, cluster, high_activity_periods
from magnetrawl.sources.association._high_activity import trigger_period_s, xray_binary_evidence
from magnetrawl.sources.clustering._pairs import Pairs
from magnetrawl.sources.positions._sun import sun_directions
from magnetrawl.sources.selection._transients import number_transients, transients_of
from magnetrawl.tables import TRIGGERS
from tests.support.bat_candidates import least_false_alarm
from tests.support.population import anchored, as_selected, associated, candidates_of, episode, joined, run_sources
from tests.support.real_sky import (
    DAY_S,
    as_triggers,
    false_alarms,
    outburst,
    pulsed_transient,
    seen,
    singles,
    solar_spikes,
)
from tests.support.sampling import most_of

SGR, AT_SGR = "SGR 1935+2154", (293.7, 21.9)
EMPTY_SKY, ALSO_EMPTY, UNLISTED = unit_vector([30, 190, 330], [-40, 40, -30])


@pytest.fixture(scope="module")
def sky():
    """A slow source during an unlisted binary's outburst, a storm, solar spikes and a burst of seven pulses."""
    rng = np.random.default_rng(0)
    triggers = as_triggers(
        singles(rng, 500),
        seen("new", EMPTY_SKY, (1010 + rng.uniform(0, 1, 8)) * DAY_S, rng, own_deg=3.7),
        outburst(rng, UNLISTED, 3000, 20, first_day=1000),
        seen("storm", ALSO_EMPTY, 2000 * DAY_S + rng.uniform(0, 300, 40), rng, own_deg=0, shared_deg=4),
        solar_spikes(rng, 60, days=20),
        pulsed_transient(rng, 7, 40, unit_vector(10, -10)),
    )
    return run_sources(triggers)


def test_only_the_true_sources_are_highly_significant_candidates(sky):
    assert false_alarms(sky, EMPTY_SKY)[0] < 0.02
    assert false_alarms(sky, ALSO_EMPTY)[0] < 0.02
    assert (sky.candidates["false_alarm_probability"] < 0.05).sum() == 2
    assert sky.candidates[["could_be", "ruled_out"]].map(len).min(axis=None) > 0
    storm = sky.candidates[sky.candidates["n_events"] == 1].squeeze()
    assert "one gamma-ray burst of 40 pulses" in storm["ruled_out"]


def test_an_unlisted_outburst_is_flagged_and_not_counted(sky):
    (binary,) = sky.candidates[sky.candidates["likely_binary"]].itertuples()
    assert separation_deg(unit_vector(binary.ra, binary.dec), UNLISTED) < 7
    assert binary.false_alarm_probability == 1
    assert (sky.bursts["busy"][sky.bursts["truth"] == "binary"] == "binary").mean() > 0.95
    assert burst_counts(sky.bursts, 1).set_index("sample")["n_bursts"]["unassociated_clustered"] < 100


def test_high_activity_periods_are_listed_and_a_storm_is_kept(sky):
    flagged = episode("2012-01-01", 0.0, 0.0, 3, hours=0.1, busy="solar_flare", busy_reason="a raised background")
    triggers = TRIGGERS.completed(pd.concat([flagged, flagged.assign(met=flagged["met"] + DAY_S)]))
    periods = high_activity_periods(triggers, sky.subclusters, Outbursts())
    assert list(periods.query("kind == 'solar_flare'")["n_triggers"]) == [3, 3]
    assert set(periods["kind"]) == {"solar_flare", "solar_spikes", "binary", "storm"}
    assert list(periods[periods["kept"]]["n_triggers"]) == [40]


def test_the_sun_is_followed_across_the_sky(sky):
    spikes = sky.bursts[sky.bursts["truth"] == "sun"]
    assert (spikes["assigned_by"] == "sun").mean() > 0.8
    assert spikes["sun_bayes_factor_sys"].median() > 10 > sky.bursts["sun_bayes_factor_sys"].median()
    sun = get_sun(Time("2020-01-15 18:00"))
    met = (Time("2020-01-15 18:00") - Time("2001-01-01")).sec
    assert separation_deg(sun_directions([met]), unit_vector(sun.ra.deg, sun.dec.deg)) < 0.02


def test_pulses_do_not_shrink_a_region():
    many, few = (
        run_sources(episode("2020-01-01", 30, -40, 9, hours=hours), scrambles=10).subclusters.squeeze()
        for hours in (9, 0.01)
    )
    assert (many["n_events"], few["n_events"], few["n_bursts"]) == (9, 1, 9)
    assert few["area90_deg2"] > 14.47 * (3.72**2 + 2**2) > many["area90_deg2"]


@given(st.integers(0, 1000), st.integers(1, 40))
def test_transients_contain_every_burst_and_are_short(seed, count):
    rng = np.random.default_rng(seed)
    places = random_directions(rng, 3)[rng.integers(3, size=count)]
    bursts = as_triggers(seen("", places, rng.uniform(0, 3000, count), rng))
    bursts["event"] = number_transients(bursts, Clustering(), 5)
    transients = transients_of(bursts, 5)
    assert transients["n_pulses"].sum() == count
    assert transients["met"].is_monotonic_increasing
    assert (bursts.groupby("event")["met"].agg(np.ptp) < 600).all()
    assert (transients["area90_deg2"] <= bursts.groupby("event")["area90_deg2"].min() * 1.0001).all()


def test_the_pairs_of_one_episode_grow_with_its_triggers_and_no_faster():
    rng = np.random.default_rng(0)
    bursts = as_triggers(outburst(rng, UNLISTED, 20_000, 1))
    pairs = Pairs.to_consider(bursts["met"].to_numpy() / DAY_S, directions_of(bursts, "ra_max", "dec_max"), 3)
    assert len(pairs) <= 40 * len(bursts)
    assert (pairs.first < pairs.second).all()


def test_a_source_is_clustered_alike_with_and_without_an_outburst_elsewhere():
    rng = np.random.default_rng(1)
    quiet = [singles(rng, 300), seen("new", EMPTY_SKY, (100 + rng.uniform(0, 1, 8)) * DAY_S, rng)]
    members = []
    for parts in (quiet, [*quiet, outburst(rng, ALSO_EMPTY, 4000, 4, first_day=99)]):
        bursts = cluster(as_selected(as_triggers(*parts)), Clustering(), 5, seed=0).bursts
        members.append(list(bursts["subcluster"][bursts["truth"] == "new"] >= 0))
    assert members[0] == members[1]
    assert sum(members[0]) >= 6


def test_two_sources_25_degrees_apart_are_not_chained():
    rng = np.random.default_rng(0)
    both = (seen(ra, unit_vector(ra, 0), rng.uniform(0, 2 * DAY_S, count), rng) for ra, count in ((0, 40), (25, 30)))
    bursts = cluster(as_selected(as_triggers(singles(rng, 300), *both)), Clustering(), 5, seed=0).bursts
    first, second = (bursts["subcluster"][bursts["truth"] == ra].mode()[0] for ra in (0, 25))
    assert -1 not in (first, second)
    assert first != second


@pytest.mark.parametrize("period_s", [2.7, 9.86, 103.3])
def test_a_pulsar_is_known_by_the_waits_between_its_triggers(period_s):
    rng = np.random.default_rng(0)
    met = 6e8 + period_s * (np.cumsum(rng.geometric(0.4, 40)) + rng.normal(0, 0.03, 40))
    assert trigger_period_s(met, Outbursts()) == pytest.approx(period_s, rel=0.02)


def test_storms_are_not_taken_for_binaries():
    rng = np.random.default_rng(0)
    # The waits between a magnetar's bursts are log-normal. Even the longest storm is over in days.
    storms = [
        np.cumsum(0.2 + rng.lognormal(rng.uniform(0, 4), rng.uniform(0.8, 2), size)) for size in (20, 60, 300) * 20
    ]
    assert [xray_binary_evidence(met, Outbursts()) for met in storms] == [None] * 60
    assert xray_binary_evidence(np.sort(rng.uniform(0, DAY_S, 2000)), Outbursts()) is None


def test_an_outburst_takes_no_magnetars_name_from_its_position_alone():
    once = anchored(episode("2016-01-01", *AT_SGR, 1, subcluster=-1), SGR)
    subclusters = associated(joined(episode("2020-01-01", *AT_SGR, 100, hours=300), once))[1]
    assert subclusters[["association", "assigned_by"]].to_numpy().tolist() == [["unassociated", "busy"]]


def test_a_source_behind_the_earth_gives_no_name():
    hidden_at_last = {"earth_ra": [113.7] * 4 + [300.0], "earth_dec": [-21.9] * 4 + [20.0], "earth_radius_deg": 68.0}
    bursts = anchored(episode("2020-01-01", *AT_SGR, 5, **hidden_at_last), SGR, [0, 4])
    named = associated(joined(bursts))[0]
    assert list(named["association"]) == [SGR] * 4 + ["unassociated"]
    assert "behind the Earth" in named["reason"].iloc[-1]

    always = {"earth_ra": 300.0, "earth_dec": 20.0, "earth_radius_deg": 68.0}
    later, elsewhere = episode("2020-01-10", *AT_SGR, 5, **always), episode("2020-03-01", 330, -10, 8, **always)
    result = associated(joined(bursts, later, elsewhere))
    assert list(result[1]["assigned_by"]) == ["anchor", "occulted", "none"]
    assert candidates_of(*result, scrambles=10).candidates.empty


def test_noise_in_bat_images_makes_candidates_no_more_often_than_stated():
    least = np.array([least_false_alarm(np.random.default_rng(seed), images=30) for seed in range(25)])
    assert (least < 1).any()
    assert (least < 0.2).sum() <= most_of(25, 0.2)
    assert least_false_alarm(np.random.default_rng(0), images=30, new_source_snr=12) < 0.05
