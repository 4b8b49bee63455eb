"""The SNR of every boxcar around a requested time, and the false-alarm probability of an SNR.

The requested time is the one at which the user asked to look for a burst. A boxcar is a time interval in which counts
are summed.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
