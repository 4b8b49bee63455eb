"""The exceptions that report bad input or a temporary failure to the user, in one line."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
