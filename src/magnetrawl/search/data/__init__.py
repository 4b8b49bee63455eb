"""The events of a day, the time slides made from them, and the account of the time that was searched."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
