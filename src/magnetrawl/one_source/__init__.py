"""A run on one source: deciding which of the peaks found toward the source are its bursts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
