"""Where the bursts may have come from, and where the Sun and the Earth were."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
