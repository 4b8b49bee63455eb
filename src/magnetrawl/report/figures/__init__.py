"""The functions that draw the report's figures, and the code that redraws only those whose data have changed."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
