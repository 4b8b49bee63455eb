"""The Python interface, which analyses a span of time, a burst or a results folder with the workflow's own code."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
