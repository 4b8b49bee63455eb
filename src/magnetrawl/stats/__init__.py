"""Statistical tools that several stages share: random streams, mixture models, and models of a magnetar's bursts."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
