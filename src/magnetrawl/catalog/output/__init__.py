"""Assemble the catalog, and write it in the formats that journals and other programs read."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
