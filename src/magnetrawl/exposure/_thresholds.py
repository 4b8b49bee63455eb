"""The fluence at which half of all bursts pass each cut, for each cell of a track and each direction."""

from collections.abc import Sequence

import healpy as hp
import jax
import numpy as np

from magnetrawl.config import Config
from magnetrawl.gbm import DETECTORS, Database, Groups, Mesh, Pointing, Response, ResponseCache, fold, in_basis
from magnetrawl.kernels import jitted
from magnetrawl.records import BackgroundHistory
from magnetrawl.search import amplitude_for_sigma
from magnetrawl.spectra import bremsstrahlung_photons, energy_erg

_EARTH_NSIDE = 4
"""What the Earth scatters is folded for its direction in pixels of 15°, of which a day visits a few dozen."""

_interpolated = jitted()(Mesh.interpolate)


class Thresholds:
    def __init__(self, database: Database, config: Config) -> None:
        self._config, self._groups = config, Groups(config.channels)
        photons = np.asarray(bremsstrahlung_photons(config.exposure.kt_kev))
        self._photons_per_erg = photons / energy_erg(photons, config.spectra.fluence_band_kev)
        self._responses = ResponseCache(database, self._groups, self._prepared)
        self._at_nodes: dict[int, jax.Array] = {}
        self._of_detector = self._groups.detector == np.arange(len(DETECTORS))[:, None]

    def _prepared(self, response: Response) -> Response:
        """Fold a new response with the spectrum, and forget what was worked out from the last one."""
        self._at_nodes = {}
        return in_basis(response, self._photons_per_erg[None].astype("f4"))

    def _response(self, edges_kev: np.ndarray) -> Response:
        ends = np.cumsum(self._of_detector.sum(1) + 1)[:-1]
        return self._responses.for_groups(dict(zip(DETECTORS, np.split(edges_kev, ends), strict=True)))

    def _counts_per_erg(self, edges_kev: np.ndarray, pointing: Pointing, directions: np.ndarray) -> np.ndarray:
        """(directions, groups)."""
        response = self._response(edges_kev)
        if (pixel := int(hp.vec2pix(_EARTH_NSIDE, *pointing.earth_spacecraft))) not in self._at_nodes:
            earth = np.array(hp.pix2vec(_EARTH_NSIDE, pixel))
            self._at_nodes[pixel] = fold(response, np.ones((1, 1), "f4"), response.mesh.nodes, earth)
        at_directions = _interpolated(response.mesh, self._at_nodes[pixel], pointing.to_spacecraft(directions))
        return np.asarray(at_directions)[:, 0].clip(min=0)

    def _in_cell(self, counts_per_erg: np.ndarray, background_hz: np.ndarray, snrs: Sequence[float]) -> np.ndarray:
        """The fluences that give these SNRs, and then the one that passes the single-detector veto, by direction."""
        config, is_on = self._config, background_hz > 0
        background = np.where(is_on, background_hz, 1) * np.float32(config.exposure.duration_s)
        # Scaled so that single precision holds the squares.
        counts = counts_per_erg * is_on * np.float32(1e-8)
        by_detector = (counts**2 / background) @ self._of_detector.T
        fluences = [np.asarray(amplitude_for_sigma(counts, background, snr), float) for snr in snrs]
        veto_snr, for_veto = float(config.vetoes.min_snr_without_best_detector), np.zeros(len(counts))
        if (self._of_detector & is_on).any(1).sum() > 1 and veto_snr > 0:
            others = counts * ~self._of_detector[by_detector.argmax(1)]
            for_veto = np.asarray(amplitude_for_sigma(others, background, veto_snr), float)
        # Where no detector sees anything, no fluence will do.
        return 1e-8 * np.nan_to_num([*fluences, for_veto], nan=1e9).clip(max=1e9)

    def __call__(self, track: BackgroundHistory, directions: np.ndarray, snrs: Sequence[float]) -> np.ndarray:
        """Give the fluences for some SNRs and for the veto, as if the Earth hid nothing.

        They are in erg/cm², (SNRs + 1, cells, directions). The veto's is zero where it does not apply.
        """
        fluences = np.empty((len(snrs) + 1, len(track.live_s), len(directions)))
        for cell, quaternion in enumerate(track.quaternion):
            pointing = Pointing(quaternion.astype(float), track.position_km[cell].mean(0))
            counts_per_erg = self._counts_per_erg(track.edges_kev[cell], pointing, directions)
            fluences[:, cell] = self._in_cell(counts_per_erg, track.background_hz[cell], snrs)
        return fluences
