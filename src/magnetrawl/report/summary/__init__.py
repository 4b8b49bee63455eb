"""The summary that is printed when a run ends. Parts of it also appear at the top of the report."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
