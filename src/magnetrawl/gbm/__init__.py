"""Fermi/GBM: its files, its attitude and its response."""

__all__: list[str] = []
