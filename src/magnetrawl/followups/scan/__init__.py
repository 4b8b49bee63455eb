"""The SNR of every boxcar around a requested time, and the false-alarm probability of an SNR."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
