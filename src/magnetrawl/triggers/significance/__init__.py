"""Estimate from time slides the probability p_astro that a trigger is not noise (paper Sec. 2.4).

In a time slide the detectors are shifted in time against each other, so its triggers are noise.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
