"""Give each trigger its class, its veto if it fails one, and its flag for a period of high activity."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
