"""Photon spectra, the Poisson likelihood (paper Eq. 2), and the MCMC sampler of the fits and the localization."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
