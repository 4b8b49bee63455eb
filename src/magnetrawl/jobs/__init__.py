"""Provide what all the workflow's jobs share: logs, the folder's lock, safe replacement of outputs, and fast starts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
