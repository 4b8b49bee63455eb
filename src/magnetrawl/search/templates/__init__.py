"""The template bank: its placement, and its preparation for the data of one day or for one source."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
