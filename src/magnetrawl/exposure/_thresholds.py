"""Compute the fluence that a model burst needs to pass the SNR threshold and the single-detector veto.

The fluence is computed for each time bin of a background history and each direction, from the detector response and
that bin's background. At this fluence the expected SNR equals the cut, so about half of the bursts pass.

The background history is the background rate and Fermi's orbit, which the search stores in time bins of about a minute.
The single-detector veto rejects a trigger that has too little SNR without its best detector. A (channel) group is
neighbouring energy channels of one detector, summed.
"""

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
"""Scattering off the atmosphere is computed with the Earth's direction rounded to HEALPix pixels of 15°, of which a day
needs only a few dozen.
"""

_interpolated = jitted()(Mesh.interpolate)


class Thresholds:
    """Computes threshold fluences for a burst with the spectrum and duration of the config's section `exposure`."""

    def __init__(self, database: Database, config: Config) -> None:
        self._config, self._groups = config, Groups(config.channels)
        photons = np.asarray(bremsstrahlung_photons(config.exposure.kt_kev))
        self._photons_per_erg = photons / energy_erg(photons, config.spectra.fluence_band_kev)
        self._responses = ResponseCache(database, self._groups, self._prepared)
        # The expected counts from each node of the response's mesh of directions, by the pixel of the Earth's
        # direction.
        self._at_nodes: dict[int, jax.Array] = {}
        self._of_detector = self._groups.detector == np.arange(len(DETECTORS))[:, None]

    def _prepared(self, response: Response) -> Response:
        """Fold a new response with the model spectrum, and clear the counts cached for the previous response."""
        self._at_nodes = {}
        return in_basis(response, self._photons_per_erg[None].astype("f4"))

    def _response(self, edges_kev: np.ndarray) -> Response:
        """Return the folded response for the group edges of all detectors, given as one flat array."""
        # Each detector has one more edge than it has groups.
        ends = np.cumsum(self._of_detector.sum(1) + 1)[:-1]
        return self._responses.for_groups(dict(zip(DETECTORS, np.split(edges_kev, ends), strict=True)))

    def _counts_per_erg(self, edges_kev: np.ndarray, pointing: Pointing, directions: np.ndarray) -> np.ndarray:
        """Return the counts expected from a fluence of 1 erg/cm², with shape (directions, channel groups)."""
        response = self._response(edges_kev)
        if (pixel := int(hp.vec2pix(_EARTH_NSIDE, *pointing.earth_spacecraft))) not in self._at_nodes:
            earth = np.array(hp.pix2vec(_EARTH_NSIDE, pixel))
            self._at_nodes[pixel] = fold(response, np.ones((1, 1), "f4"), response.mesh.nodes, earth)
        at_directions = _interpolated(response.mesh, self._at_nodes[pixel], pointing.to_spacecraft(directions))
        return np.asarray(at_directions)[:, 0].clip(min=0)

    def _in_time_bin(self, counts_per_erg: np.ndarray, background_hz: np.ndarray, snrs: Sequence[float]) -> np.ndarray:
        """Return for each direction the fluences that give these SNRs, followed by the one that passes the veto."""
        config, is_on = self._config, background_hz > 0
        background = np.where(is_on, background_hz, 1) * np.float32(config.exposure.duration_s)
        # The counts are scaled so that their squares do not overflow in single precision.
        counts = counts_per_erg * is_on * np.float32(1e-8)
        # This is proportional to each detector's SNR², and so identifies the best detector.
        by_detector = (counts**2 / background) @ self._of_detector.T
        fluences = [np.asarray(amplitude_for_sigma(counts, background, snr), float) for snr in snrs]
        veto_snr, for_veto = float(config.vetoes.min_snr_without_best_detector), np.zeros(len(counts))
        # The veto applies only if it is enabled and at least two detectors are on.
        if (self._of_detector & is_on).any(1).sum() > 1 and veto_snr > 0:
            others = counts * ~self._of_detector[by_detector.argmax(1)]
            for_veto = np.asarray(amplitude_for_sigma(others, background, veto_snr), float)
        # Where no detector is sensitive, the fluence is set so high that no burst would be found.
        return 1e-8 * np.nan_to_num([*fluences, for_veto], nan=1e9).clip(max=1e9)

    def __call__(self, history: BackgroundHistory, directions: np.ndarray, snrs: Sequence[float]) -> np.ndarray:
        """Return the fluences in erg/cm² that give some SNRs and that pass the veto, ignoring the Earth's occultation.

        The result has shape (SNRs + 1, time bins, directions). The last entry is for the single-detector veto, and is
        zero where that veto does not apply.
        """
        fluences = np.empty((len(snrs) + 1, len(history.live_s), len(directions)))
        for time_bin, quaternion in enumerate(history.quaternion):
            pointing = Pointing(quaternion.astype(float), history.position_km[time_bin].mean(0))
            counts_per_erg = self._counts_per_erg(history.edges_kev[time_bin], pointing, directions)
            fluences[:, time_bin] = self._in_time_bin(counts_per_erg, history.background_hz[time_bin], snrs)
        return fluences
