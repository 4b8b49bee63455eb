"""Compiling kernels and keeping them: with JAX, and with numba for the loops that arrays express badly."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
