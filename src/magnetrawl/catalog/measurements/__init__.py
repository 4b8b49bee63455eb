"""Derive the catalog's values from a fit: parameters, fluences, durations and peak fluxes, with their warnings."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
