"""Which position a burst is fitted at, and what its error does to the fit's."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl.catalog import assemble, fit_positions
from magnetrawl.catalog.position._directions import possible_directions
from magnetrawl.config import Systematics
from magnetrawl.errors import InputError
from magnetrawl.gbm import Pointing
from magnetrawl.records import FitRequest
from magnetrawl.sky import directions_of, separation_deg, unit_vector
from magnetrawl.tables import BURSTS, BURSTS_PER_MAGNETAR, FITS, SUBCLUSTERS
from tests.support.bat import scattered

MAGNETARS = BURSTS_PER_MAGNETAR.to_frame([{"magnetar": "SGR 1", "ra": 10, "dec": 1, "n_bursts": 1}])
# The Earth lies at the south pole, and its limb at a declination of −21.0°.
POINTING = Pointing(np.array([0, 0, 0, 1.0]), np.array([0, 0, 6900.0]))


def burst(name, association="unassociated", subcluster=-1, **more):
    own = {"ra_max": 40, "dec_max": 4, "area90_deg2": 130, "earth_ra": 0, "earth_dec": -90, "earth_radius_deg": 69}
    return {"trigger_id": name, "association": association, "subcluster": subcluster} | own | more


def positions_of(bursts, ra=30, area90_deg2=200):
    region = {"ra": ra, "dec": 3, "area90_deg2": area90_deg2, "n_events": 5}
    names = ["unassociated", "Non magnetar", "SGR 1"]
    subclusters = SUBCLUSTERS.completed(
        [region | {"subcluster": k, "association": name} for k, name in enumerate(names)]
    )
    return fit_positions(BURSTS.completed(bursts), MAGNETARS, subclusters, Systematics())


def test_each_burst_gets_the_best_position_that_it_has():
    anchor = {"anchor_ra": 20, "anchor_dec": 2}
    expected = [
        (burst("named", "SGR 1", 2, **anchor), "magnetar", 10),
        (burst("named, with no GBM position", "SGR 1", ra_max=None, area90_deg2=None), "magnetar", 10),
        (burst("imaged", subcluster=0, **anchor), "bat", 20),
        (burst("member", subcluster=0), "subcluster", 30),
        (burst("a binary's", "Non magnetar", 1), "subcluster", 30),
        (burst("alone"), "own", 40),
        (burst("overridden", "Non magnetar", 2), "own", 40),
        (burst("its subcluster was hidden", subcluster=0, earth_dec=0), "own", 40),
    ]
    positions = positions_of([row for row, _, _ in expected])
    assert len(positions) == len(expected)
    for row, kind, ra in expected:
        found = positions.loc[row["trigger_id"]]
        assert (found["position_from"], found["ra"]) == (kind, pytest.approx(ra, abs=0.9))
        assert bool(found["position_error"]) == (kind in ("subcluster", "own"))
    # The statistical σ is 3°, the shared one 2°, and the core and the tail have 3.72° and 13.7°.
    own_error = np.array(positions.loc["alone", "position_error"])
    assert own_error == pytest.approx(np.array([[0.8, 5.18], [0.2, 14.17]]), rel=0.1)
    assert positions_of([]).empty


def test_a_subcluster_that_moves_a_little_keeps_its_position_and_never_claims_to_be_exact():
    members = [burst("member", subcluster=0)]
    moving = pd.concat([positions_of(members, ra=30 + step / 20, area90_deg2=200 - step) for step in range(10)])
    assert len(moving.drop_duplicates()) <= 3
    assert separation_deg(directions_of(moving), unit_vector(30.2, 3)).max() < 1.2
    ((_, sigma_deg),) = positions_of(members, area90_deg2=0.5)["position_error"].item()
    assert sigma_deg > Systematics().shared_deg


def directions_at(dec_deg, error):
    request = FitRequest(50, dec_deg, 0.1, (), (), (0, 0), position_error=error)
    return possible_directions("burst", request, POINTING, min_visible_share=0.01)


@settings(max_examples=40)
@given(height=st.floats(-1.5, 3), sigma_deg=st.floats(1, 10))
def test_directions_follow_the_error_where_the_earth_does_not_hide_it(height, sigma_deg):
    dec_deg, error = POINTING.earth_radius_deg - 90 + height * sigma_deg, ((0.8, sigma_deg), (0.2, 2 * sigma_deg))
    found, rng = directions_at(dec_deg, error), np.random.default_rng(0)
    assert POINTING.sees(np.vstack([found.centre, found.others])).all()
    assert found.is_moved == (not POINTING.sees(unit_vector(50, dec_deg)))
    sigmas_deg = rng.choice([sigma_deg, 2 * sigma_deg], 20_000, p=[0.8, 0.2])
    drawn = scattered(np.tile(unit_vector(50, dec_deg), (len(sigmas_deg), 1)), sigmas_deg, rng)
    drawn = drawn[POINTING.sees(drawn)]
    assert separation_deg(found.others.mean(0), drawn.mean(0)) < sigma_deg / 3
    assert found.radius_deg == pytest.approx(np.percentile(separation_deg(drawn, found.centre), 68), rel=0.25)


@pytest.mark.parametrize(("error", "reason"), [((), "its source was behind"), (((1, 5),), "over 99.0% of its error")])
def test_a_position_deep_behind_the_earth_is_refused(error, reason):
    with pytest.raises(InputError, match=reason):
        directions_at(-45, error)


def test_the_catalog_says_which_bursts_have_no_photons_and_which_saturated():
    bursts = [burst("imported"), *(burst(name, saturated=name != "plain") for name in ("plain", "bright", "noted"))]
    fit = {"fluence": 1e-5, "fluence_is_lower_limit": False}
    fits = [
        fit | {"trigger_id": "plain"},
        fit | {"trigger_id": "bright"},
        fit | {"trigger_id": "noted", "fit_note": "a"},
    ]
    catalog = assemble(BURSTS.completed(bursts), FITS.to_frame(fits))
    saturated = "it may have saturated the telemetry, so the fluence is a lower limit and T90 may be too long"
    assert list(catalog["fit_note"].fillna("")) == [
        "no fit: an imported trigger has no photons",
        "",
        saturated,
        f"a; {saturated}",
    ]
    assert list(catalog["fluence_is_lower_limit"].astype("boolean").astype(object).fillna("null")) == [
        "null",
        False,
        True,
        True,
    ]
