import numpy as np
import pandas as pd
import pytest

from magnetrawl.catalog import with_times
from magnetrawl.rates import read_distances, with_luminosities
from magnetrawl.tables import CATALOG, PEAK_FLUX_OF, RADIUS_AT_10_KPC
from magnetrawl.timing import Astrometry, SpinEphemeris
from magnetrawl.triggers.classification._earth import with_earth
from tests.support.barycentre import astropy_correction_s

NAME, RA_DEG, DEC_DEG = "SGR 1935+2154", 293.7317, 21.8967
MET = 609704785.123456 + 86400 * np.arange(4)
POSITIONS_KM = np.array([[4209, 4606, 2960], [-6900, 300, 0], [0, 6910, 0], [0, 6910, 0.0]])


@pytest.fixture(scope="module")
def catalog():
    """Two bursts of the magnetar, one of it without a fit, and one with a position from GBM alone."""
    rows = with_earth(pd.DataFrame({"met": MET, "position_km": list(POSITIONS_KM), "quaternion": None}))
    rows = rows.drop(columns=["position_km", "quaternion"]).assign(
        association=[NAME] * 3 + ["unassociated"],
        fit_ra=[RA_DEG, RA_DEG, None, 10],
        fit_dec=[DEC_DEG, DEC_DEG, None, 5],
        fit_position_error=[None, None, None, 4],
    )
    return CATALOG.completed(rows)


def test_times_are_astropys_and_phases_follow_the_solution(catalog):
    timed = CATALOG.to_frame(with_times(catalog, {NAME: SpinEphemeris(58966, (0.25,), span_mjd=(58960, 58967))}))
    assert timed["mjd"][0] == pytest.approx(58966 + (18 * 3600 + 26 * 60 + 20.123456) / 86400, abs=2e-11, rel=0)
    expected_s = MET[:2] + 64.184 + astropy_correction_s(MET[:2], RA_DEG, DEC_DEG, POSITIONS_KM[:2])
    assert (timed["barycentric_mjd"][:2] - 51910).to_numpy() * 86400 == pytest.approx(expected_s, abs=1e-5, rel=0)
    assert list(timed["barycentric_mjd"].isna()) == [False, False, True, False]
    assert timed["barycentric_error"].dropna().to_dict() == {3: pytest.approx(34.8, abs=0.1)}
    assert timed["spin_phase"].dropna().to_dict() == {0: pytest.approx(expected_s[0] / 4 % 1, abs=1e-5)}
    assert timed["spin_period"].dropna().to_dict() == {0: pytest.approx(4)}
    assert list(timed["spin_note"].isna()) == [True, False, False, True]


def test_a_solution_is_applied_at_its_own_position(catalog):
    shift_to_directions = Astrometry(RA_DEG + 0.1, DEC_DEG, (0, 0), 58966)
    timed = with_times(catalog, {NAME: SpinEphemeris(58966, (0.25,), astrometry=shift_to_directions)})
    expected_s = MET[:2] + 64.184 + astropy_correction_s(MET[:2], RA_DEG + 0.1, DEC_DEG, POSITIONS_KM[:2])
    assert timed["spin_phase"][:2].to_numpy() == pytest.approx(expected_s / 4 % 1, abs=1e-5)
    assert "lacks START or FINISH" in timed["spin_note"][0]


@pytest.mark.parametrize("rows", [slice(0), slice(2, 3)])
def test_no_burst_to_phase(catalog, rows):
    solution = SpinEphemeris(58966, (0.25,), astrometry=Astrometry(RA_DEG, DEC_DEG, (0, 0), 58966))
    timed = with_luminosities(with_times(catalog[rows], {NAME: solution}), read_distances())
    assert CATALOG.to_frame(timed)["spin_phase"].isna().all()


def test_a_distance_gives_energies_luminosities_and_radii(catalog):
    fitted = {"fluence": 1e-6, "fluence_err_plus": 3e-8, "fluence_err_minus": 5e-8, "t90": 0.1}
    fitted |= {"t90_err_plus": 0.012, "t90_err_minus": 0.004}
    fitted |= dict.fromkeys(PEAK_FLUX_OF.values(), 2e-5) | dict.fromkeys(RADIUS_AT_10_KPC.values(), 20.0)
    assert set(fitted) <= set(CATALOG.names)
    distances = pd.DataFrame({"name": [NAME], "distance_kpc": 5.0, "reference": "mine"})
    scaled, sphere_cm2 = with_luminosities(catalog.assign(**fitted), distances), 4 * np.pi * 1.54284e22**2
    expected = {"energy": 1e-6, "luminosity": 9e-6, "luminosity_err_plus": 0.05 * 9e-6, "peak_luminosity_4ms": 2e-5}
    expected = {name: value * sphere_cm2 for name, value in (expected | {"luminosity_err_minus": 0.13 * 9e-6}).items()}
    expected |= {"distance_kpc": 5, "radius_median_bb": 10, "radius_hot_err_plus_bb2": 10}
    assert scaled.loc[0, list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    assert scaled.loc[3, list(expected)].isna().all()
