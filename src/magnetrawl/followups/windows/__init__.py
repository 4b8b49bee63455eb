"""The search of one on-source window, and the description of the bursts found in it.

An on-source window is the time interval in which the user asked to look for a burst.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
