"""The search for a faint burst in the sum of many on-source windows.

An on-source window is the time interval in which the user asked to look for a burst.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
