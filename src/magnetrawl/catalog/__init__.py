"""The burst catalog: windows, spectral fits, T90 and fluence, and its export (paper Sec. 6.1)."""

__all__: list[str] = []
