"""A coherent search of Fermi/GBM photons for magnetar bursts."""

from magnetrawl._errors import InputError
from magnetrawl._version import __version__

__all__ = ["InputError", "__version__"]
