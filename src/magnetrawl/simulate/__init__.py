"""Simulate GBM and BAT archives in the real file formats, and inject simulated bursts into real data."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
