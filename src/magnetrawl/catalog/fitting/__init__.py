"""Fit photon models to a burst's counts: the likelihood, its two samplers, and the goodness of fit."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
