"""Absorption at the Earth's limb: the height of a ray, its column density and its transmission."""

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation
from hypothesis import given, settings, strategies as st

from magnetrawl.gbm import atmospheric_column_g_cm2, atmospheric_transmission, lowest_ray_height_km, ray_height_km
from magnetrawl.sky import unit_vector
from magnetrawl.spectra import PHOTON_ENERGIES_KEV
from tests.support.official_bursts import load_cases


@settings(max_examples=25)
@given(st.floats(-26, 26), st.floats(0, 2 * np.pi), st.floats(66, 73))
def test_the_height_is_the_least_geodetic_one_along_the_ray(latitude_deg, azimuth, from_nadir_deg):
    up, north = unit_vector(40, latitude_deg), unit_vector(220, 90 - latitude_deg)
    sideways = np.cos(azimuth) * north + np.sin(azimuth) * np.cross(north, up)
    toward = np.sin(np.radians(from_nadir_deg)) * sideways - np.cos(np.radians(from_nadir_deg)) * up
    ray_km = 6910 * up + np.arange(1500, 3500, 5)[:, None] * toward
    expected_km = EarthLocation.from_geocentric(*ray_km.T, unit=units.km).height.to_value(units.km).min()
    height_km = ray_height_km(6910 * up, toward)
    # Scaling the polar axis lengthens a height by up to 0.2%.
    assert height_km == pytest.approx(expected_km, rel=2e-3, abs=0.02)
    assert 0 <= height_km - lowest_ray_height_km(6910 * up, toward) + 1e-6 < 13


def test_a_rising_ray_is_not_absorbed():
    height_km = ray_height_km(np.array([6900.0, 0, 0]), np.array([[1.0, 0, 0], [0, 1, 0]]))
    assert list(height_km) == pytest.approx([522, 522], abs=0.2)
    assert (atmospheric_transmission(atmospheric_column_g_cm2(height_km)) == 1).all()


@pytest.mark.parametrize("height_km", [60, 70, 80, 90, 100])
def test_the_transmission_agrees_with_another_model(real_data, height_km):
    cases = load_cases(real_data)
    is_tabulated = (PHOTON_ENERGIES_KEV > 8) & (PHOTON_ENERGIES_KEV < 1000)
    expected = cases.transmitted(cases.AIR, cases.grazing(height_km)[1])(PHOTON_ENERGIES_KEV[is_tabulated])
    found = atmospheric_transmission(atmospheric_column_g_cm2(height_km))[is_tabulated]
    # Its tables are coarser, which moves an optical depth by several percent.
    assert list(np.log(found)) == pytest.approx(list(np.log(expected)), rel=0.1)
