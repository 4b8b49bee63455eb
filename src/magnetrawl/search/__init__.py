"""The coherent Poisson matched-filter search (paper Sec. 2.2)."""

__all__: list[str] = []
