"""Compiling and caching numerical functions (kernels): with JAX for whole arrays, and Numba for explicit loops."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
