"""A run on one source: which of the peaks toward it are its bursts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
