"""Bin a burst's events into counts and light curves, and choose the detectors with which it is fitted."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
