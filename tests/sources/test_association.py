import erfa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.config import Systematics
from magnetrawl.sky import (
    SkyMap,
    directions_of,
    pixel_directions,
    ra_dec_deg,
    random_directions,
    separation_deg,
    unit_vector,
)
from magnetrawl.sources import Locator, burst_counts, bursts_per_magnetar, fit_systematics, read_overrides
from magnetrawl.triggers import with_gbm_catalog
from tests.support.bat import scattered
from tests.support.population import (
    KNOWN,
    anchored,
    anchored_subclusters,
    associated,
    candidates_of,
    episode,
    hiding_place,
    joined,
    population,
    run_sources,
)
from tests.support.sampling import sigmas

SGR, AT_SGR, EMPTY_SKY = "SGR 1935+2154", (293.7, 21.9), (30, -40)


def decisions(*episodes, **options):
    return associated(joined(*episodes), **options)[1][["association", "assigned_by"]].to_numpy().tolist()


def test_maps_and_quoted_errors_give_the_same_region():
    bursts, model = (
        episode("2020-01-01", [48.0, 52, 50, 50], [0.0, 0, 3, -3], 4, trigger_id=range(4)),
        Systematics(core_share=1),
    )

    def skymap_of(row):
        offset_deg = separation_deg(pixel_directions(64), directions_of(bursts, "ra_max", "dec_max")[row])
        return SkyMap.from_log_density(-(offset_deg**2) / (2 * 4**2))

    for locator in (Locator(model), Locator(model, skymap_of)):
        region, variance = locator.region(locator.log_product(bursts)), (4**2 + 3.72**2) / 4 + 2**2
        assert separation_deg(region.centre, unit_vector(50, 0)) < 0.1
        assert region.skymap.area_deg2(0.9) == pytest.approx(14.47 * variance, rel=0.03)
        assert region.p_value_at(unit_vector([50], [14])) == pytest.approx(np.exp(-(14**2) / 2 / variance), rel=0.25)
        assert locator.plain_product(bursts).skymap.area_deg2(0.9) == pytest.approx(14.47 * 4**2 / 4, rel=0.05)


def test_an_anchor_names_its_subcluster_and_the_name_passes_on():
    days = ["2020-01-01", "2020-01-25", "2020-02-20", "2020-06-01"]
    first, *later = (episode(day, 238.8, -54, 5) for day in days)
    assert decisions(anchored(first, "Swift J1555.2-5402"), *later) == [
        ["Swift J1555.2-5402", "anchor"],
        ["Swift J1555.2-5402", "neighbour"],
        ["Swift J1555.2-5402", "neighbour"],
        ["unassociated", "ambiguous"],
    ]


def test_two_active_sources_at_one_position_leave_the_subcluster_unassociated():
    one, between, other = (episode(day, 238.3, -54, 5) for day in ("2020-01-01", "2020-01-10", "2020-01-20"))
    assert (
        decisions(anchored(one, "Swift J1555.2-5402"), between, anchored(other, "1E 1547.0-5408"))[1][1] == "ambiguous"
    )
    assert decisions(anchored(anchored(one, "Swift J1555.2-5402"), "1E 1547.0-5408", [1]))[0][1] == "ambiguous"


def test_a_contradicted_anchor_names_only_its_own_burst():
    bursts, subclusters, _ = associated(joined(anchored(episode("2024-11-29", 275.62, -12.64, 5), "1E 1841-045")))
    assert list(bursts["association"]) == ["1E 1841-045"] + ["unassociated"] * 4
    assert "contradict the anchor at 1E 1841-045" in subclusters["reason"].item()


def test_xray_binaries_and_lone_positions():
    in_outburst, quiet = episode("2023-02-07", 73, 44.5, 9), episode("2019-02-07", 73, 44.5, 9)
    assert decisions(quiet, in_outburst) == [["unassociated", "ambiguous"], ["Non magnetar", "xray_binary"]]
    assert decisions(episode("2019-01-01", 135, -40, 5)) == [["Non magnetar", "xray_binary"]]
    assert decisions(anchored(episode("2019-01-01", 288, 11, 5), (288.798, 10.946))) == [["Non magnetar", "anchor"]]

    alone = anchored(episode("2016-01-01", *AT_SGR, 1, subcluster=-1), SGR)
    assert decisions(episode("2020-01-01", *AT_SGR, 9)) == [["unassociated", "ambiguous"]]
    assert decisions(episode("2020-01-01", *AT_SGR, 9), alone) == [[SGR, "position"]]
    assert associated(joined(alone))[0]["association"].item() == SGR


def test_only_believable_swift_positions_are_anchors(caplog):
    bursts = anchored(episode("2020-01-01", *AT_SGR, 4, subcluster=-1), SGR, range(4))
    bursts["position_from"] = ["Swift/BAT", "Known Source", "Swift, BAT", "Swift, XRT"]
    bursts["catalog_error_deg"], bursts["catalog_dec"] = [0.05, 0.001, 16, 0.001], [21.9, 21.9, 21.9, -21.9]
    assert list(associated(joined(bursts))[0]["association"]) == [SGR] + ["unassociated"] * 3
    assert "Swift position at no known source" in caplog.text


def test_a_catalog_entry_goes_to_one_trigger():
    triggers = pd.DataFrame({"met": [0, 0.4, 50, 100], "duration": [0.1, 0.1, 0.1, 6]})
    columns = dict.fromkeys(("position_from", "catalog_ra", "catalog_dec", "catalog_error_deg"))
    catalog = pd.DataFrame({"met": [0.3, 47.0, 96], "duration": 0.016, "gbm_catalog": list("abc")} | columns)
    assert list(with_gbm_catalog(triggers, catalog, 1)["gbm_catalog"].fillna("")) == ["", "a", "", "c"]


def test_overrides_decide_whatever_the_subclusters_numbers(tmp_path, caplog):
    (tmp_path / "mine.csv").write_text(
        "start,end,ra_deg,dec_deg,association,reason\n"
        "2020-01-01,,293,22,sgr 1900+14,\n"
        "2021-01-01,2021-01-02,30,-40,non-magnetar,a flare star\n"
        "2022-01-01,,0,0,unassociated,\n"
    )
    overrides = read_overrides(tmp_path / "mine.csv", KNOWN.magnetars)
    parts = [anchored(episode("2020-01-01 22:00", *AT_SGR, 5), SGR), episode("2020-01-01", *EMPTY_SKY, 5)]
    lone = episode("2021-01-02 23:00", *EMPTY_SKY, 1, subcluster=-1)
    for order in (parts, parts[::-1]):
        bursts = associated(joined(*order, lone), overrides=overrides)[0]
        assert list(bursts["association"]) == ["unassociated"] * 5 + ["SGR 1900+14"] * 5 + ["Non magnetar"]
    assert bursts["reason"].iloc[-1] == "line 3 of the overrides: a flare star"
    assert "line 4 of the overrides matches no" in caplog.text


def test_summary_tables():
    lone = episode("2019-01-01", *EMPTY_SKY, 3, subcluster=-1, classification="SGR3", pastro=[0.5, 0.95, 1])
    parts = anchored(episode("2020-01-01", *AT_SGR, 5), SGR), episode("2021-01-01", *EMPTY_SKY, 4), lone
    bursts = associated(joined(*parts))[0]
    assert list(burst_counts(bursts, 0.9)["n_bursts"]) == [5, 4, 2, 11, 0, 12]
    assert bursts_per_magnetar(bursts, KNOWN.magnetars).set_index("magnetar")["n_bursts"].nlargest(2).tolist() == [5, 0]


def test_a_bat_position_at_no_known_source_is_a_candidate():
    peak = {"ra": 30.0, "dec": -40.0, "psource": 0.9, "error_radius_deg": 0.03}
    bursts = joined(episode("2020-01-01", *EMPTY_SKY, 2, hours=999, subcluster=-1))
    found = candidates_of(
        *associated(bursts, counterparts=[peak | {"trigger_id": f"t{k}"} for k in (0, 1)]), scrambles=10
    )
    assert found.candidates[["channel", "n_bursts"]].to_numpy().tolist() == [["bat_image", 2]]
    assert found.candidates["false_alarm_probability"].item() < 0.01
    assert "imaged in 2 separate events" in found.candidates["ruled_out"].item()


def test_a_run_of_one_day_can_still_have_a_highly_significant_candidate():
    (candidate,) = run_sources(episode("2020-01-01", *EMPTY_SKY, 8)).candidates.itertuples()
    assert (candidate.channel, candidate.scramble) == ("subcluster", "longitude")
    assert candidate.false_alarm_probability < 0.01


@pytest.mark.parametrize("repeats", [0, 25])
def test_the_stack_finds_a_slow_repeater_but_not_the_galactic_plane(repeats):
    rng, source = np.random.default_rng(0), unit_vector(104, -2)
    plane = unit_vector(*np.degrees(erfa.g2icrs(rng.normal(0, 1, 600), rng.normal(0, 0.1, 600))))
    places = np.concatenate([plane, random_directions(rng, 300), np.tile(source, (repeats, 1))])
    ra, dec = ra_dec_deg(scattered(places, np.full(len(places), 5), rng))
    bursts = episode("2013-01-01", ra, dec, len(ra), hours=1e5, subcluster=-1, classification="SGR2", pastro=0.95)
    found = candidates_of(*associated(joined(bursts)), scrambles=1000)
    significant = found.candidates.query("false_alarm_probability < 0.01")
    assert list(separation_deg(directions_of(significant), source) < 4) == [True] * bool(repeats)
    assert set(found.stacks.maps) == {0.5, 0.9}
    assert found.stacks.maps[0.5].probability.sum() == pytest.approx(1)


def own_error_deg(model):
    """The root mean square of the core and the tail, which the fit trades against each other."""
    return np.sqrt(sum(share * sigma_deg**2 for share, sigma_deg in model.own_components))


def test_many_anchors_give_the_systematic_errors():
    bursts = anchored_subclusters(np.random.default_rng(0), 60, 20, own_deg=4.75, shared_deg=1.5)
    model = fit_systematics(bursts, Systematics())[0]
    # The errors are the scatter of 32 such draws.
    assert own_error_deg(model) == pytest.approx(4.75, abs=sigmas(samples=32) * 0.11)
    assert model.shared_deg == pytest.approx(1.5, abs=sigmas(samples=32) * 0.17)


def test_thirteen_years():
    rng = np.random.default_rng(0)
    hidden = hiding_place(rng)
    run = run_sources(population(rng, hidden=hidden))
    assert run.rightly_named.mean() >= 0.95
    assert run.rightly_named.sum() > 0.8 * 1162
    assert run.false_alarm_at(hidden) < 0.01
    assert (run.candidates["false_alarm_probability"] < 0.01).sum() == 1
    # About 115 anchors give these only roughly, and the prior's wide tail adds 0.4°. The errors are from 16 draws.
    assert own_error_deg(run.systematics) == pytest.approx(4.75, abs=0.4 + sigmas() * 0.3)
    assert run.systematics.shared_deg == pytest.approx(1.5, abs=sigmas() * 0.29)

    members = run.bursts.query("subcluster >= 0")
    belongs = members["truth"] == members.groupby("subcluster")["truth"].transform(lambda names: names.mode()[0])
    probability = members["membership_probability"]
    assert probability[belongs & (members["truth"] != "noise")].mean() > 0.95 > probability[~belongs].mean()
    assert run.bursts["membership_probability"].between(0, 1).all()


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(0, 6))
def test_tiny_samples_give_valid_results(seed, count):
    rng = np.random.default_rng(seed)
    ra, dec = ra_dec_deg(scattered(np.tile(random_directions(rng, 1), (count, 1)), np.full(count, 15), rng))
    run = run_sources(episode("2020-01-01", ra, dec, count, classification="SGR3"), scrambles=10)
    assert run.bursts[["association", "assigned_by", "reason", "membership_probability"]].notna().all(axis=None)
    assert run.subclusters["n_bursts"].sum() == (run.bursts["subcluster"] >= 0).sum()
    assert run.candidates["false_alarm_probability"].between(0, 1).all()


def test_a_reason_does_not_deny_the_hard_xray_sources_in_a_region():
    bursts = episode("2020-01-01", 103.8, -1.5, 5)
    assert separation_deg(directions_of(KNOWN.hard_xray), unit_vector(103.8, -1.5)).min() < 0.1
    (reason,) = associated(joined(bursts))[1]["reason"]
    assert reason == "its 95% region holds no known magnetar, no listed X-ray binary and not the Sun"
