"""From the peaks of the images to one counterpart for each trigger (paper Sec. 4.3)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
