"""Read existing tables of triggers, either in place of the search or to match GBM's on-board triggers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
