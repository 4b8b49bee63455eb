"""Running the matched filter over every boxcar, and merging the boxcars above threshold into triggers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
