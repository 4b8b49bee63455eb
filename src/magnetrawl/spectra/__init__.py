"""Photon spectra and the Poisson likelihood."""

__all__: list[str] = []
