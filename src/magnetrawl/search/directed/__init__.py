"""The deeper search toward the one source that the config's key `source` names. It reaches fainter bursts than the
all-sky search.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
