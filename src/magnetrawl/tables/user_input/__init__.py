"""Reading the tables that users write or save, as CSV or in a format that astropy reads."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
