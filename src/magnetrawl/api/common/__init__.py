"""What all calls of the Python interface share: arguments, settings, archive files and the display of results."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
