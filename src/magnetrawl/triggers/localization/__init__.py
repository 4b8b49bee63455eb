"""Sample the posterior of a trigger's position and spectrum, and make its sky map (paper Sec. 2.3)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
