"""The records that one stage hands to the next, and the functions that store them.

They are the template bank, the background history, a trigger's cut-out (the events around it), its localization, and
the request for its spectral fit.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
