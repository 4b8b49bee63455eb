"""Searching for bursts at given times, such as those of fast radio bursts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
