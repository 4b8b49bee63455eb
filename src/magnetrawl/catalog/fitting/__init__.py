"""The likelihood of a burst's spectrum, its samplers and its goodness of fit."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
