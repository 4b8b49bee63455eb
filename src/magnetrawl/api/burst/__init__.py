"""One burst, to plot, to fit with any interval, detectors and models, and to export."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
