"""Find and read Swift/BAT's files: count rates, events, scaled maps and attitude."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
