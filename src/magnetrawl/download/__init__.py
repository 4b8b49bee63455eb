"""Download GBM and BAT files from HEASARC or a mirror, into a scratch folder of limited size."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
