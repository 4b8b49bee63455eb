"""Fitting the background and finding the burst around a given time, where there is no trigger to start from."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
