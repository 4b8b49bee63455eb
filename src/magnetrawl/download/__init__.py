"""Fetching mission data from HEASARC or a mirror, into a scratch folder of bounded size."""

__all__: list[str] = []
