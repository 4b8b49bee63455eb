"""Follow up GBM triggers in Swift/BAT's count rates and coded-mask images (paper Sec. 2.5, 4.2 and 4.3)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
