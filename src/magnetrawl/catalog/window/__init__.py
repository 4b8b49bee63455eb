"""Choose the time interval over which a burst is fitted: its accumulation window (paper Sec. 6.1)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
