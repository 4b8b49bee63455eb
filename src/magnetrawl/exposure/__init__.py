"""Exposure and completeness: how long each source was observed, and how faint a burst would have reached the catalog.

The completeness at a fluence is the fraction of bursts with that fluence that reach the catalog. The completeness limit
is the fluence at which that fraction is 50%. Both follow from the background history that the search stores about once
a minute, so no raw data are read here. A "time bin" in this package is one interval of that history.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
