"""The rolling estimate of the background, and the times that are excluded from it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
