"""Search BAT's count rates at the times of GBM triggers, and compute p_bat (paper Sec. 2.5)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
