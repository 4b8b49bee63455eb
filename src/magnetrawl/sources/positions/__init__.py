"""The sky regions of bursts, their precise positions from Swift, and the positions of the Sun and the Earth."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
