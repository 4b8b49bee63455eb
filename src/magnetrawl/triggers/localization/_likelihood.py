"""The likelihood of a sky position and a Band spectrum (paper Eq. 2 and 3), as compiled loops.

Each trigger needs tens of thousands of evaluations, so these functions are optimized for speed. The readable versions
are `spectra.profile_log_likelihood` and `gbm.fold`. A "point" is six numbers: a unit vector in the spacecraft frame,
and the Band function's α, β and log E_peak.

A channel group is a range of energy channels of one detector. A node is one of the source directions at which the
response was simulated, and the mesh joins the nodes into triangles.
"""

from typing import NamedTuple

import numpy as np

from magnetrawl.kernels import compiled, exp32
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, profiles

BASIS_SPECTRA = 20
"""Every Band spectrum is approximated by a linear combination of this many fixed spectra."""
TERMS_PER_GROUP = 6
"""A channel group is sensitive to only a few combinations of the basis spectra, called terms. This many give its counts
to about 0.1%.
"""

_ENERGIES_KEV, _LOG_ENERGIES = PHOTON_ENERGIES_KEV.astype("f4"), np.log(PHOTON_ENERGIES_KEV / 100).astype("f4")
_ZERO = np.float32(0)
_CACHED_COLUMNS = 256
"""`_product` works on this many columns at a time, so that they stay in the processor's cache."""


class Likelihood(NamedTuple):
    """The data and the response of one trigger, in the form that the compiled functions need."""

    corners: np.ndarray
    planes: np.ndarray
    inverses: np.ndarray
    """`corners`, `planes` and `inverses` are the triangles of the response's `Mesh`, with the planes as (3, triangles).
    """
    terms_cm2_s: np.ndarray
    """The direct and scattered response at each node of the mesh, times the exposure. Shape (nodes, terms × groups)."""
    to_basis: np.ndarray
    """Converts a photon spectrum to the coefficients of the basis spectra. Shape (photon energies, basis spectra)."""
    to_terms: np.ndarray
    """Converts those coefficients to each group's terms. Shape (basis spectra, terms × groups)."""
    counts: np.ndarray
    background: np.ndarray
    """The expected background in each channel group, to compare with the observed `counts`."""


@compiled
def _product(coefficients: np.ndarray, to_terms: np.ndarray) -> np.ndarray:
    """Return `coefficients @ to_terms`. For so few rows, BLAS would spend a third of its time copying the matrix."""
    terms = np.empty((len(coefficients), to_terms.shape[1]), np.float32)
    for first in range(0, to_terms.shape[1], _CACHED_COLUMNS):
        stop = min(first + _CACHED_COLUMNS, to_terms.shape[1])
        for row in range(len(terms)):
            # Unsigned indices spare the compiled loop a test for negative ones.
            for column in range(np.uint64(first), np.uint64(stop)):
                total = _ZERO
                for spectrum in range(BASIS_SPECTRA):
                    total += coefficients[row, spectrum] * to_terms[spectrum, column]
                terms[row, column] = total
    return terms


@compiled
def spectral_terms(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """Return the terms of each point's Band spectrum, normalized to one photon. Shape (points, terms × groups).

    The Band function is a faster version of `band_photons`. A test compares the two over the whole prior.
    """
    photons = np.empty((len(points), len(_ENERGIES_KEV)), np.float32)
    for row in range(len(points)):
        alpha, beta = points[row, 3], points[row, 4]
        # Below the break, the spectrum is a power law with an exponential cut-off at this energy.
        folding_kev = np.exp(points[row, 5]) / max(alpha + 2, 1e-6)
        break_kev = max(alpha - beta, 1e-6) * folding_kev
        low, high, per_kev = np.float32(alpha), np.float32(beta), np.float32(1 / folding_kev)
        at_break, log_break = np.float32(break_kev), np.float32(np.log(break_kev / 100))
        for energy in range(len(_ENERGIES_KEV)):
            log_energy, log_below = _LOG_ENERGIES[energy], min(_LOG_ENERGIES[energy], log_break)
            density = low * log_below - min(_ENERGIES_KEV[energy], at_break) * per_kev + high * (log_energy - log_below)
            # Adding `log_energy` multiplies by the bin's width, which is proportional to its energy.
            photons[row, energy] = exp32(density + log_energy)
        total = _ZERO
        for energy in range(len(_ENERGIES_KEV)):
            total += photons[row, energy]
        for energy in range(len(_ENERGIES_KEV)):
            photons[row, energy] /= total
    return _product(photons @ likelihood.to_basis, likelihood.to_terms)


@compiled
def locate(likelihood: Likelihood, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the three mesh nodes around each direction and their interpolation weights, as `Mesh.locate` does."""
    planes, inverses = likelihood.planes, likelihood.inverses
    nodes, weights = np.empty((len(directions), 3), np.uint64), np.empty((len(directions), 3), np.float32)
    alignment = np.empty(planes.shape[1], np.float32)
    # The direction lies in the triangle with the largest alignment. Positive floats are ordered like their bit
    # patterns, and the maximum of integers is faster to find.
    bits = alignment.view(np.int32)
    for row in range(len(directions)):
        x, y, z = np.float32(directions[row, 0]), np.float32(directions[row, 1]), np.float32(directions[row, 2])
        for triangle in range(len(alignment)):
            alignment[triangle] = x * planes[0, triangle] + y * planes[1, triangle] + z * planes[2, triangle]
        largest, found = np.int32(0), np.int32(0)
        for triangle in range(len(alignment)):
            largest = max(largest, bits[triangle])
        for triangle in range(len(alignment)):
            found = max(found, np.int32(triangle if bits[triangle] == largest else 0))
        total = _ZERO
        for corner in range(3):
            nodes[row, corner] = likelihood.corners[found, corner]
            weight = x * inverses[found, corner, 0] + y * inverses[found, corner, 1] + z * inverses[found, corner, 2]
            weights[row, corner] = max(weight, _ZERO)
            total += weights[row, corner]
        for corner in range(3):
            weights[row, corner] /= total
    return nodes, weights


@compiled
def templates(likelihood: Likelihood, directions: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return the expected counts for each row's spectrum and direction (Eq. 3). Shape (rows, groups)."""
    nodes, weights = locate(likelihood, directions)
    response, groups = likelihood.terms_cm2_s, np.uint64(len(likelihood.counts))
    counts = np.empty((len(directions), len(likelihood.counts)), np.float32)
    for row in range(len(directions)):
        first, second, third = nodes[row, 0], nodes[row, 1], nodes[row, 2]
        first_weight, second_weight, third_weight = weights[row, 0], weights[row, 1], weights[row, 2]
        for group in range(groups):
            total = _ZERO
            for term in range(TERMS_PER_GROUP):
                column = np.uint64(term) * groups + group
                area = first_weight * response[first, column] + second_weight * response[second, column]
                total += (area + third_weight * response[third, column]) * terms[row, column]
            counts[row, group] = max(total, _ZERO)
    return counts


@compiled
def at_points(likelihood: Likelihood, points: np.ndarray) -> np.ndarray:
    """Return the log likelihood at each point, maximized over the burst's amplitude."""
    shapes = templates(likelihood, points, spectral_terms(likelihood, points))
    # `profiles` returns each template's best amplitude, and the log likelihood at that amplitude.
    return profiles(likelihood.counts, likelihood.background, shapes)[1]


@compiled
def over_sky(likelihood: Likelihood, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the log likelihood of each point's spectrum from every direction. Shape (directions, points)."""
    terms, (nodes, weights) = spectral_terms(likelihood, points), locate(likelihood, directions)
    response, groups = likelihood.terms_cm2_s, np.uint64(len(likelihood.counts))
    at_nodes = np.empty((len(response), len(points), len(likelihood.counts)), np.float32)
    for node in np.unique(nodes):
        for point in range(len(points)):
            for group in range(groups):
                total = _ZERO
                for term in range(TERMS_PER_GROUP):
                    column = np.uint64(term) * groups + group
                    total += response[node, column] * terms[point, column]
                at_nodes[node, point, group] = total
    log_likelihood, shapes = np.empty((len(directions), len(points)), np.float32), np.empty_like(at_nodes[0])
    flat_shapes, flat_nodes = shapes.reshape(-1), at_nodes.reshape(len(response), -1)
    for row in range(len(directions)):
        first, second, third = nodes[row, 0], nodes[row, 1], nodes[row, 2]
        first_weight, second_weight, third_weight = weights[row, 0], weights[row, 1], weights[row, 2]
        for index in range(len(flat_shapes)):
            mixed = first_weight * flat_nodes[first, index] + second_weight * flat_nodes[second, index]
            flat_shapes[index] = max(mixed + third_weight * flat_nodes[third, index], _ZERO)
        values = profiles(likelihood.counts, likelihood.background, shapes)[1]
        for point in range(len(points)):
            log_likelihood[row, point] = values[point]
    return log_likelihood


def fitted_counts(likelihood: Likelihood, point: np.ndarray) -> np.ndarray:
    """Return the burst's counts in each channel group at one point, with the best-fitting amplitude."""
    points = np.array([point], float)
    shapes = templates(likelihood, points, spectral_terms(likelihood, points))
    return (profiles(likelihood.counts, likelihood.background, shapes)[0] * shapes[0]).astype(float)
