"""Exporting one burst: OGIP spectra for XSPEC, Sherpa and 3ML, and event lists for Stingray."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
