"""The Poisson matched filter (paper Eq. 1), its drift correction and its calibration to Gaussian σ."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
