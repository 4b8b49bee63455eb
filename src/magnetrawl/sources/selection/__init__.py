"""The magnetar-like sample (paper Sec. 3), and the grouping of its triggers into independent transients."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
