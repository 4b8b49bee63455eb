"""Existing tables of triggers: importing one in place of the search, and matching GBM's on-board triggers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
