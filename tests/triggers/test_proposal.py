"""Jumps preserve the posterior only if the draws from the proposal distribution follow its stated density."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from magnetrawl.sky import separation_deg, unit_vector
from magnetrawl.triggers.localization._proposal import Proposal, draw, log_densities
from tests.support.sampling import sigmas

CENTRE = unit_vector(200, 40)


def proposal_of(spread, rng):
    directions = CENTRE + spread * rng.normal(size=(2000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    alpha = rng.normal(size=2000)
    spectra = np.column_stack([alpha, rng.normal(size=2000) + directions[:, 0], rng.normal(size=2000) + alpha**2 / 4])
    return Proposal.of(np.hstack([directions, spectra]), rng)


@pytest.mark.parametrize(("spread", "radius_deg"), [(0.01, 0.7), (0.5, 40), (10, 150)])
def test_weighted_draws_measure_a_known_volume(spread, radius_deg):
    rng, points = np.random.default_rng(0), np.zeros((40_000, 6))
    proposal = proposal_of(spread, rng)
    on_sky = np.array([draw(proposal, rng, points, row) for row in range(len(points))])
    assert np.linalg.norm(points[on_sky, :3], axis=1) == pytest.approx(1)
    inside = on_sky & (separation_deg(points[:, :3], CENTRE) < radius_deg) & (abs(points[:, 3:]) < 1).all(1)
    weights = np.zeros(len(points))
    # The constant that the density leaves out: the components' equal weights, and the height of a unit Gaussian.
    constant = multivariate_normal(np.zeros(5)).pdf(np.zeros(5)) / len(proposal.log_heights)
    weights[inside] = np.exp(-log_densities(proposal, points[inside])) / constant
    volume, error = 8 * 2 * np.pi * (1 - np.cos(np.radians(radius_deg))), weights.std() / np.sqrt(len(weights))
    assert error < 0.03 * volume
    assert weights.mean() == pytest.approx(volume, abs=sigmas(3) * error)


def test_chains_that_have_collapsed_still_have_a_proposal():
    points = np.tile([*CENTRE, -1, -3, 4], (50, 1))
    assert np.isfinite(log_densities(Proposal.of(points, np.random.default_rng(0)), points)).all()
