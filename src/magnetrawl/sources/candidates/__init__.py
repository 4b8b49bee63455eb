"""The three searches for new magnetars, and their false-alarm probabilities (paper Sec. 5)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
