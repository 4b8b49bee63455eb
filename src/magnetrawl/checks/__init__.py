"""The command `magnetrawl check`, which tests the archives, the disks and the programs that a run needs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
