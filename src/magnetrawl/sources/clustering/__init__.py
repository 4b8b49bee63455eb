"""Cluster the bursts in time and on the sky (paper Sec. 4.4)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
