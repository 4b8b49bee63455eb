"""A run whose config names one `source`: deciding which of the peaks (excesses of counts) found toward that source are
its bursts.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
