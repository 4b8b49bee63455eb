"""The common style of all figures, and the panels that both the report and the Python interface draw."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
