"""The last stage of a run: the HTML report with its figures, and the summary that is printed when the run ends."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
