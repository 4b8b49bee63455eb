"""Choose one counterpart for each trigger from the peaks of its BAT images (paper Sec. 4.3)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
