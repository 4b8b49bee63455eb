"""Manage a run from start to end: its link to Snakemake, its lock, its progress and its final summary."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
