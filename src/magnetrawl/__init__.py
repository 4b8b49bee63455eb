"""A coherent search of Fermi/GBM photons for magnetar bursts.

Every package names what it offers in its `__init__.pyi`, and loads a module only when one of its names is used.
"""

from time import time as _time

import lazy_loader

# A source file that is newer may differ from the code that runs, and the cache of kernels must know that.
_imported_s = _time()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
