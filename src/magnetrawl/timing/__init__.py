"""Fermi's clock and orbit, barycentric times, spin phases, and sets of time intervals."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
