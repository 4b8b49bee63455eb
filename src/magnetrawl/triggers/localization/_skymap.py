"""A smooth sky map of the posterior, and what it says about the Sun and the Earth."""

import healpy as hp
import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from magnetrawl.gbm import Pointing
from magnetrawl.sky import SkyMap, pixel_directions
from magnetrawl.triggers.localization._likelihood import Likelihood, over_sky

_COARSE_NSIDE = 16
_SPECTRA, _TAIL_SPECTRA = 32, 8
_CORE_PIXELS = 1024
_NEGLIGIBLE = -12
"""A log likelihood this far below the peak is in the tail."""
_BROAD_PIXELS = 20
"""A map that is spread over this many coarse pixels has no finer detail."""
_SUN_RADIUS_DEG = 0.5
_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))


def _mixture(log_likelihood: np.ndarray) -> np.ndarray:
    """The log of the mean over spectra (columns) of the sky posterior given each."""
    relative = np.ascontiguousarray(log_likelihood.T)
    relative -= relative.max(1, keepdims=True)
    relative -= np.log(np.exp(relative.clip(min=-80)).sum(1, keepdims=True))
    top = relative.max(0)
    return top + np.log(np.exp((relative - top).clip(min=-80)).mean(0))


class SkyMapper:
    """Averages p(sky | spectrum, data) over sampled spectra.

    Each term is an exact function on the whole sphere, so unlike a histogram of samples the map has no empty pixel
    and needs no blurring. Its tails come from a few spectra on a coarse grid, and its core from all of them, at full
    resolution if it is narrow.
    """

    def __init__(self, nside: int) -> None:
        self._coarse, self._fine = pixel_directions(_COARSE_NSIDE), pixel_directions(nside)
        corners, weights = hp.get_interp_weights(_COARSE_NSIDE, *hp.vec2ang(self._fine))
        pixels = np.indices(corners.shape)[1]
        self._to_fine = csr_array((weights.ravel().astype("f4"), (pixels.ravel(), corners.ravel())))

    def __call__(self, likelihood: Likelihood, points: np.ndarray, pointing: Pointing) -> SkyMap:
        """The map for posterior samples of shape (samples, 6)."""
        spectra = points[np.linspace(0, len(points) - 1, _SPECTRA).astype(int)]
        few = slice(None, None, _SPECTRA // _TAIL_SPECTRA)
        rough = over_sky(likelihood, spectra[few].copy(), pointing.to_spacecraft(self._coarse))
        rank, directions = (rough - rough.max(0)).max(1), self._coarse
        if not (is_broad := 1 / np.exp(2 * _mixture(rough)).sum() >= _BROAD_PIXELS):
            rough, rank, directions = self._to_fine @ rough, self._to_fine @ rank, self._fine
        count = np.clip(np.sum(rank > _NEGLIGIBLE), _CORE_PIXELS // 2, _CORE_PIXELS)
        core = np.argpartition(rank, -count)[-count:]
        exact = over_sky(likelihood, spectra, pointing.to_spacecraft(directions[core]))
        rough[core] = exact[:, few]
        log_probability = _mixture(rough)
        log_probability[core] = _mixture(exact) + np.logaddexp.reduce(log_probability[core])
        return SkyMap.from_log_density(self._to_fine @ log_probability if is_broad else log_probability)

    def _angles_deg(self, direction: np.ndarray) -> np.ndarray:
        return np.degrees(np.arccos(np.clip(self._fine @ direction, -1, 1)))

    def sun_bayes_factor(self, skymap: SkyMap, sun: np.ndarray, fwhm_deg: float) -> float:
        # A small disk blurred by a wider Gaussian is a Gaussian with the disk's variance added.
        variance_deg2 = (fwhm_deg * _SIGMA_PER_FWHM) ** 2 + _SUN_RADIUS_DEG**2 / 4
        share_on_sun = (
            np.exp(-(self._angles_deg(sun) ** 2) / (2 * variance_deg2)) * _SUN_RADIUS_DEG**2 / (2 * variance_deg2)
        )
        return _bayes_factor(skymap, share_on_sun, _SUN_RADIUS_DEG)

    def earth_bayes_factor(self, skymap: SkyMap, pointing: Pointing, fwhm_deg: float) -> float:
        depth_deg = pointing.earth_radius_deg - self._angles_deg(pointing.earth_j2000)
        return _bayes_factor(skymap, ndtr(depth_deg / (fwhm_deg * _SIGMA_PER_FWHM)), pointing.earth_radius_deg)


def _bayes_factor(skymap: SkyMap, share_on_disk: np.ndarray, radius_deg: float) -> float:
    """Mean density on a disk over that elsewhere, given how much of each pixel the smoothing moves onto the disk."""
    sky_fraction = (1 - np.cos(np.radians(radius_deg))) / 2
    on_disk, elsewhere = skymap.probability @ share_on_disk, skymap.probability @ (1 - share_on_disk)
    return float(on_disk / sky_fraction / max(elsewhere / (1 - sky_fraction), 1e-30))
