"""Simulated archives in the real file formats."""

__all__: list[str] = []
