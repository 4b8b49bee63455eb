"""A run from its start to its end: what it tells Snakemake, its lock, its progress and its last lines."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
