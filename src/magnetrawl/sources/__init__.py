"""From triggers to sources: selection and clustering (paper Sec. 3 and 4.4)."""

__all__: list[str] = []
