"""The events that the search reads, the time slides made from them, and the record of which time was searched."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
