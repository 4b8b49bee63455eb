"""Read Fermi/GBM's event and attitude files, and compute the response of its detectors."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
