"""From triggers to sources: selection, clustering, association and candidates (paper Sec. 3 to 5)."""

__all__: list[str] = []
