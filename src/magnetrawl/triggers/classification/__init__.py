"""Each trigger's class, its vetoes, and its flags for periods of high activity."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
