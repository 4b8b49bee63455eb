"""Make a smooth sky map of the posterior, and the Bayes factors for an origin at the Sun or the Earth."""

import healpy as hp
import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from magnetrawl.gbm import Pointing
from magnetrawl.sky import SkyMap, pixel_directions
from magnetrawl.triggers.localization._likelihood import Likelihood, over_sky

_COARSE_NSIDE = 16
"""The HEALPix resolution of the coarse grid, whose pixels are 3.7° wide."""
_SPECTRA, _TAIL_SPECTRA = 32, 8
"""The number of sampled spectra that are averaged in the map's core (its likeliest pixels), and in its tails."""
_CORE_PIXELS = 1024
"""The core has at most this many pixels, and at least half as many."""
_NEGLIGIBLE = -12
"""A pixel whose log likelihood is this far below the peak belongs to the map's tail."""
_BROAD_PIXELS = 20
"""A map that is spread over at least this many coarse pixels needs no evaluation on the fine grid."""
_SUN_RADIUS_DEG = 0.5
"""The radius of the disk that counts as the Sun's position."""
_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))


def _mixture(log_likelihood: np.ndarray) -> np.ndarray:
    """Return the log of the mean sky posterior over spectra, given log likelihoods of shape (pixels, spectra)."""
    relative = np.ascontiguousarray(log_likelihood.T)
    relative -= relative.max(1, keepdims=True)
    relative -= np.log(np.exp(relative.clip(min=-80)).sum(1, keepdims=True))
    top = relative.max(0)
    return top + np.log(np.exp((relative - top).clip(min=-80)).mean(0))


class SkyMapper:
    """Makes a trigger's sky map by averaging p(position | spectrum, data) over sampled spectra.

    Each term is known on the whole sphere. So the map, unlike a histogram of samples, has no empty pixel and needs no
    smoothing. The tails use a few spectra on a coarse grid. The core uses all the spectra, on the fine grid if it is
    narrow.
    """

    def __init__(self, nside: int) -> None:
        self._coarse, self._fine = pixel_directions(_COARSE_NSIDE), pixel_directions(nside)
        corners, weights = hp.get_interp_weights(_COARSE_NSIDE, *hp.vec2ang(self._fine))
        pixels = np.indices(corners.shape)[1]
        self._to_fine = csr_array((weights.ravel().astype("f4"), (pixels.ravel(), corners.ravel())))

    def __call__(self, likelihood: Likelihood, points: np.ndarray, pointing: Pointing) -> SkyMap:
        """Return the sky map for posterior samples of shape (samples, 6)."""
        spectra = points[np.linspace(0, len(points) - 1, _SPECTRA).astype(int)]
        few = slice(None, None, _SPECTRA // _TAIL_SPECTRA)
        rough = over_sky(likelihood, spectra[few].copy(), pointing.to_spacecraft(self._coarse))
        # A pixel's rank is its log likelihood relative to the peak, for the spectrum that favours it most.
        rank, directions = (rough - rough.max(0)).max(1), self._coarse
        # The inverse of the sum of squared probabilities is the number of pixels that the map effectively covers.
        if not (is_broad := 1 / np.exp(2 * _mixture(rough)).sum() >= _BROAD_PIXELS):
            rough, rank, directions = self._to_fine @ rough, self._to_fine @ rank, self._fine
        count = np.clip(np.sum(rank > _NEGLIGIBLE), _CORE_PIXELS // 2, _CORE_PIXELS)
        core = np.argpartition(rank, -count)[-count:]
        exact = over_sky(likelihood, spectra, pointing.to_spacecraft(directions[core]))
        rough[core] = exact[:, few]
        log_probability = _mixture(rough)
        # The core keeps its total probability from the few spectra, and takes its shape from all of them.
        log_probability[core] = _mixture(exact) + np.logaddexp.reduce(log_probability[core])
        return SkyMap.from_log_density(self._to_fine @ log_probability if is_broad else log_probability)

    def _angles_deg(self, direction: np.ndarray) -> np.ndarray:
        """Return the angle between a direction and each pixel of the fine grid."""
        return np.degrees(np.arccos(np.clip(self._fine @ direction, -1, 1)))

    def sun_bayes_factor(self, skymap: SkyMap, sun: np.ndarray, fwhm_deg: float) -> float:
        """Return the Bayes factor for an origin on the Sun, after smoothing the map with a Gaussian of this FWHM."""
        # A small disk blurred by a wider Gaussian is a Gaussian with the disk's variance added.
        variance_deg2 = (fwhm_deg * _SIGMA_PER_FWHM) ** 2 + _SUN_RADIUS_DEG**2 / 4
        fraction_on_sun = (
            np.exp(-(self._angles_deg(sun) ** 2) / (2 * variance_deg2)) * _SUN_RADIUS_DEG**2 / (2 * variance_deg2)
        )
        return _bayes_factor(skymap, fraction_on_sun, _SUN_RADIUS_DEG)

    def earth_bayes_factor(self, skymap: SkyMap, pointing: Pointing, fwhm_deg: float) -> float:
        """Return the Bayes factor for an origin on the Earth, after smoothing the map with a Gaussian of this FWHM."""
        depth_deg = pointing.earth_radius_deg - self._angles_deg(pointing.earth_j2000)
        return _bayes_factor(skymap, ndtr(depth_deg / (fwhm_deg * _SIGMA_PER_FWHM)), pointing.earth_radius_deg)


def _bayes_factor(skymap: SkyMap, fraction_on_disk: np.ndarray, radius_deg: float) -> float:
    """Return the map's mean density on a disk, divided by its mean density elsewhere.

    `fraction_on_disk` is the fraction of each pixel's probability that the smoothing moves onto the disk.
    """
    sky_fraction = (1 - np.cos(np.radians(radius_deg))) / 2
    on_disk, elsewhere = skymap.probability @ fraction_on_disk, skymap.probability @ (1 - fraction_on_disk)
    return float(on_disk / sky_fraction / max(elsewhere / (1 - sky_fraction), 1e-30))
