"""Select the magnetar-like triggers (paper Sec. 3), and group them into independent transients."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
