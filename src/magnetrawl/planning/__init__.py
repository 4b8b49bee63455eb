"""Decide which jobs a run needs, by comparing the config with the job records in the results folder."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
