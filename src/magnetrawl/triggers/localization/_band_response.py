"""Compress the detector response, so that the likelihood of a Band spectrum is fast to evaluate.

Every Band spectrum of the prior is nearly a linear combination of a few basis spectra, found as principal components.
Each channel group is sensitive to still fewer combinations of those, which are called its terms.

A channel group is a range of energy channels of one detector. A node is one of the source directions at which the
response was simulated, and the mesh joins the nodes into triangles.
"""

import numpy as np

from magnetrawl.config import BandRanges
from magnetrawl.gbm import NodeResponse, Response, in_basis
from magnetrawl.records import BoxcarCounts
from magnetrawl.sky import random_directions
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, band_photons, draw_spectra
from magnetrawl.triggers.localization._likelihood import BASIS_SPECTRA, TERMS_PER_GROUP, Likelihood

_TYPICAL_EARTHS = np.array([[0.77, 0, -0.64], [-0.46, 0.61, -0.64], [0, -0.6, 0.8]])
"""The terms are optimized for these directions of the Earth in the spacecraft frame, and are used for all others."""


def draw_from_prior(prior: BandRanges, rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw points from the prior's whole range, with isotropic directions and E_peak uniform in its logarithm."""
    alpha, beta, epeak_kev = draw_spectra(prior, rng, count).T
    return np.column_stack([random_directions(rng, count), alpha, beta, np.log(epeak_kev)])


class BandResponse:
    """The detector response to the basis spectra, from which each trigger's `Likelihood` is built."""

    def __init__(self, response: Response, prior: BandRanges) -> None:
        # Each photon energy is weighted by how much it can affect the likelihood: by the effective area, and more at
        # high energies, where the background is lower.
        # The two `kinds` of detector are NaI and BGO.
        area_cm2 = sum(np.asarray(kind.direct_cm2).mean(1).sum(1) for kind in response.kinds)
        importance = (area_cm2 + 0.1) * np.sqrt(np.minimum(PHOTON_ENERGIES_KEV, 1000))
        examples = np.asarray(band_photons(*draw_spectra(prior, np.random.default_rng(0), 2000).T)) * importance
        examples /= np.linalg.norm(examples, axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(examples.T @ examples)
        # The basis spectra are scaled so that their coefficients are about equally large.
        sizes, axes = np.sqrt(variances[-BASIS_SPECTRA:].clip(min=1e-10 * variances[-1])), axes[:, -BASIS_SPECTRA:]
        self._at_nodes = NodeResponse(in_basis(response, ((axes * sizes).T / importance).astype("f4")))
        self._to_basis = np.ascontiguousarray(axes / sizes * importance[:, None], "f4")

        _, corners, planes, inverses = map(np.array, response.mesh)
        self._mesh = corners, np.ascontiguousarray(planes.T, "f4"), inverses.astype("f4")
        self._to_terms = self._strongest_terms()
        self._basis_to_terms = self._to_terms.transpose(1, 2, 0).reshape(BASIS_SPECTRA, -1).copy()
        self._direct_cm2 = self._in_terms(self._at_nodes.direct_cm2)

    def _strongest_terms(self) -> np.ndarray:
        """Return the combinations of basis spectra that each group responds to most. Shape (groups, basis spectra,
        terms).
        """
        overlaps = np.zeros(1)
        for earth in _TYPICAL_EARTHS:
            total_cm2 = self._at_nodes.direct_cm2 + np.tensordot(*self._at_nodes.scattered(earth), 1)
            by_group = np.ascontiguousarray(total_cm2.transpose(2, 0, 1), float)
            overlaps = overlaps + by_group.mT @ by_group
        return np.ascontiguousarray(np.linalg.eigh(overlaps).eigenvectors[..., -TERMS_PER_GROUP:], "f4")

    def _in_terms(self, area_cm2: np.ndarray) -> np.ndarray:
        """Convert a response from the shape (rows, basis spectra, groups) to (rows, terms × groups)."""
        by_group = np.ascontiguousarray(area_cm2.transpose(2, 0, 1)) @ self._to_terms
        return by_group.transpose(1, 2, 0).reshape(len(area_cm2), -1)

    def likelihood(self, earth: np.ndarray, boxcar: BoxcarCounts) -> Likelihood:
        """Build the likelihood for a trigger's counts, given the Earth's direction in the spacecraft frame."""
        # The response to photons that the Earth's atmosphere scatters is the product of these two factors. Only the
        # second depends on the spectrum and the channel group.
        source_waves, series = self._at_nodes.scattered(earth)
        counts, background, exposure_s = np.array(boxcar, "f4")
        terms_cm2_s = (self._direct_cm2 + source_waves @ self._in_terms(series)) * np.tile(exposure_s, TERMS_PER_GROUP)
        return Likelihood(
            *self._mesh, np.ascontiguousarray(terms_cm2_s), self._to_basis, self._basis_to_terms, counts, background
        )
