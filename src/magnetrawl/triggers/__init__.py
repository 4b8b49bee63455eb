"""Localize and classify each trigger, and estimate the probability that it is real (paper Sec. 2.3 and 2.4).

The subpackages follow the steps: `localization`, `classification` and `significance`. The subpackage `catalogs` reads
existing tables of triggers.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
