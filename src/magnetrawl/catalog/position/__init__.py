"""Choose the position at which a burst is fitted, and the other directions that its error allows."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
