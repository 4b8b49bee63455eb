"""The likelihood of a sky position and a Band spectrum (paper Eq. 2 and 3), as compiled loops.

A trigger needs it tens of thousands of times. `profile_log_likelihood` and `fold` are the plain forms.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.kernels import compiled, exp32
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, profiles

BASIS_SPECTRA = 20
TERMS_PER_GROUP = 6
"""A group sees few features of a spectrum. So many give its counts to about 0.1%."""

_ENERGIES_KEV, _LOG_ENERGIES = PHOTON_ENERGIES_KEV.astype("f4"), np.log(PHOTON_ENERGIES_KEV / 100).astype("f4")
_ZERO = np.float32(0)
_CACHED_COLUMNS = 256


class Likelihood(NamedTuple):
    """For one trigger. A point has six numbers: a unit vector in the spacecraft frame, α, β and log E_peak."""

    corners: np.ndarray
    planes: np.ndarray
    inverses: np.ndarray
    """As in `Mesh`, except that the planes are (3, triangles)."""
    terms_cm2_s: np.ndarray
    """Direct and scattered response at each node of the mesh, times the exposure, (nodes, terms × groups)."""
    to_basis: np.ndarray
    """(photon energies, basis spectra)."""
    to_terms: np.ndarray
    """(basis spectra, terms × groups)."""
    counts: np.ndarray
    background: np.ndarray


@compiled
def _product(coefficients: np.ndarray, to_terms: np.ndarray) -> np.ndarray:
    """For so few rows, BLAS would spend a third of its time in copying the matrix."""
    terms = np.empty((len(coefficients), to_terms.shape[1]), np.float32)
    for first in range(0, to_terms.shape[1], _CACHED_COLUMNS):
        stop = min(first + _CACHED_COLUMNS, to_terms.shape[1])
        for row in range(len(terms)):
            for place in range(np.uint64(first), np.uint64(stop)):
                total = _ZERO
                for spectrum in range(BASIS_SPECTRA):
                    total += coefficients[row, spectrum] * to_terms[spectrum, place]
                terms[row, place] = total
    return terms


@compiled
def spectral_terms(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """Of each point's Band function, at any brightness, (points, terms × groups).

    The function is a tuned form of `band_photons`, and a test holds the two together over the whole prior.
    """
    photons = np.empty((len(points), len(_ENERGIES_KEV)), np.float32)
    for row in range(len(points)):
        alpha, beta = points[row, 3], points[row, 4]
        folding_kev = np.exp(points[row, 5]) / max(alpha + 2, 1e-6)
        break_kev = max(alpha - beta, 1e-6) * folding_kev
        low, high, per_kev = np.float32(alpha), np.float32(beta), np.float32(1 / folding_kev)
        at_break, log_break = np.float32(break_kev), np.float32(np.log(break_kev / 100))
        for energy in range(len(_ENERGIES_KEV)):
            log_energy, log_below = _LOG_ENERGIES[energy], min(_LOG_ENERGIES[energy], log_break)
            density = low * log_below - min(_ENERGIES_KEV[energy], at_break) * per_kev + high * (log_energy - log_below)
            # A bin's width grows as its energy.
            photons[row, energy] = exp32(density + log_energy)
        total = _ZERO
        for energy in range(len(_ENERGIES_KEV)):
            total += photons[row, energy]
        for energy in range(len(_ENERGIES_KEV)):
            photons[row, energy] /= total
    return _product(photons @ likelihood.to_basis, likelihood.to_terms)


@compiled
def locate(likelihood: Likelihood, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The three nodes around each direction and their weights, as `Mesh.locate` gives them."""
    planes, inverses = likelihood.planes, likelihood.inverses
    nodes, weights = np.empty((len(directions), 3), np.uint64), np.empty((len(directions), 3), np.float32)
    reach = np.empty(planes.shape[1], np.float32)
    # Positive floats sort as their bits do, and the largest integer is quicker to find.
    bits = reach.view(np.int32)
    for row in range(len(directions)):
        x, y, z = np.float32(directions[row, 0]), np.float32(directions[row, 1]), np.float32(directions[row, 2])
        for triangle in range(len(reach)):
            reach[triangle] = x * planes[0, triangle] + y * planes[1, triangle] + z * planes[2, triangle]
        largest, met = np.int32(0), np.int32(0)
        for triangle in range(len(reach)):
            largest = max(largest, bits[triangle])
        for triangle in range(len(reach)):
            met = max(met, np.int32(triangle if bits[triangle] == largest else 0))
        total = _ZERO
        for corner in range(3):
            nodes[row, corner] = likelihood.corners[met, corner]
            share = x * inverses[met, corner, 0] + y * inverses[met, corner, 1] + z * inverses[met, corner, 2]
            weights[row, corner] = max(share, _ZERO)
            total += weights[row, corner]
        for corner in range(3):
            weights[row, corner] /= total
    return nodes, weights


@compiled
def templates(likelihood: Likelihood, directions: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The counts of each row's spectrum from its direction, (rows, groups)."""
    nodes, weights = locate(likelihood, directions)
    response, groups = likelihood.terms_cm2_s, np.uint64(len(likelihood.counts))
    counts = np.empty((len(directions), len(likelihood.counts)), np.float32)
    for row in range(len(directions)):
        first, second, third = nodes[row, 0], nodes[row, 1], nodes[row, 2]
        of_first, of_second, of_third = weights[row, 0], weights[row, 1], weights[row, 2]
        for group in range(groups):
            total = _ZERO
            for term in range(TERMS_PER_GROUP):
                place = np.uint64(term) * groups + group
                area = of_first * response[first, place] + of_second * response[second, place]
                total += (area + of_third * response[third, place]) * terms[row, place]
            counts[row, group] = max(total, _ZERO)
    return counts


@compiled
def at_points(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """The log likelihood at each point, with the amplitude maximized."""
    shapes = templates(likelihood, points, spectral_terms(likelihood, points))
    return profiles(likelihood.counts, likelihood.background, shapes)[1]


@compiled
def over_sky(likelihood: Likelihood, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The same for the spectrum of each point from every direction, (directions, points)."""
    terms, (nodes, weights) = spectral_terms(likelihood, points), locate(likelihood, directions)
    response, groups = likelihood.terms_cm2_s, np.uint64(len(likelihood.counts))
    at_nodes = np.empty((len(response), len(points), len(likelihood.counts)), np.float32)
    for node in np.unique(nodes):
        for point in range(len(points)):
            for group in range(groups):
                total = _ZERO
                for term in range(TERMS_PER_GROUP):
                    place = np.uint64(term) * groups + group
                    total += response[node, place] * terms[point, place]
                at_nodes[node, point, group] = total
    log_likelihood, shapes = np.empty((len(directions), len(points)), np.float32), np.empty_like(at_nodes[0])
    flat_shapes, flat_nodes = shapes.reshape(-1), at_nodes.reshape(len(response), -1)
    for row in range(len(directions)):
        first, second, third = nodes[row, 0], nodes[row, 1], nodes[row, 2]
        of_first, of_second, of_third = weights[row, 0], weights[row, 1], weights[row, 2]
        for cell in range(len(flat_shapes)):
            mixed = of_first * flat_nodes[first, cell] + of_second * flat_nodes[second, cell]
            flat_shapes[cell] = max(mixed + of_third * flat_nodes[third, cell], _ZERO)
        values = profiles(likelihood.counts, likelihood.background, shapes)[1]
        for point in range(len(points)):
            log_likelihood[row, point] = values[point]
    return log_likelihood


def fitted_counts(likelihood: Likelihood, point: np.ndarray) -> np.ndarray:
    """What the burst at a point adds to each group."""
    points = np.array([point], float)
    shapes = templates(likelihood, points, spectral_terms(likelihood, points))
    return (profiles(likelihood.counts, likelihood.background, shapes)[0] * shapes[0]).astype(float)
