"""Handle files on disk: atomic writes, the user's cache, mission FITS files, and each job's list of raw files."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
