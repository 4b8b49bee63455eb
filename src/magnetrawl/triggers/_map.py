"""A smooth sky map of the posterior, and what it says about the Sun and the Earth."""

import healpy as hp
import jax
import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from magnetrawl._skymap import SkyMap, pixel_directions
from magnetrawl.gbm._attitude import Pointing
from magnetrawl.triggers._posterior import Likelihood

_COARSE_NSIDE = 16
_SPECTRA = 32
_SUN_RADIUS_DEG = 0.5
_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))

_over_sky = jax.jit(Likelihood.over_sky)


def _mixture(log_likelihood: np.ndarray) -> np.ndarray:
    """The log of the sum over spectra (columns) of the sky posterior given each."""
    relative = log_likelihood - log_likelihood.max(0)
    relative -= np.log(np.exp(relative).sum(0))
    top = relative.max(1)
    return top + np.log(np.exp(relative - top[:, None]).sum(1))


class SkyMapper:
    """Averages p(sky | spectrum, data) over sampled spectra.

    Each term is an exact function on the whole sphere, so unlike a histogram of samples the map has no empty pixel
    and needs no blurring. It is computed on a coarse grid, and at full resolution where most of the probability is.
    """

    def __init__(self, nside: int) -> None:
        self._coarse, self._fine = pixel_directions(_COARSE_NSIDE), pixel_directions(nside)
        corners, weights = hp.get_interp_weights(_COARSE_NSIDE, *hp.vec2ang(self._fine))
        pixels = np.indices(corners.shape)[1]
        self._to_fine = csr_array((weights.ravel().astype("f4"), (pixels.ravel(), corners.ravel())))

    def __call__(self, likelihood: Likelihood, points: np.ndarray, pointing: Pointing) -> SkyMap:
        """The map for posterior samples of shape (samples, 6)."""
        spectra = points[np.linspace(0, len(points) - 1, _SPECTRA).astype(int)]
        coarse = np.asarray(_over_sky(likelihood, spectra, pointing.to_spacecraft(self._coarse)))
        fine = self._to_fine @ coarse
        likeliest = np.argpartition((fine - fine.max(0)).max(1), -len(coarse))[-len(coarse) :]
        fine[likeliest] = _over_sky(likelihood, spectra, pointing.to_spacecraft(self._fine[likeliest]))
        return SkyMap.from_log_density(_mixture(fine))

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
