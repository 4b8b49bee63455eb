"""The figures, and the pages that show them."""

__all__: list[str] = []
