"""Make coded-mask images at the times of GBM triggers, and find their peaks (paper Sec. 4.2)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
