"""Estimate from time slides the probability p_astro that a trigger is not noise (paper Sec. 2.4)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
