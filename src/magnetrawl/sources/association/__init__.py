"""Associate each subcluster and each burst with a known source (paper Sec. 4.5).

A subcluster is a group of bursts that probably share a source.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
