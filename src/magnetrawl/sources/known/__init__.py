"""The tables of known magnetars and X-ray binaries, their names and their timing solutions."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
