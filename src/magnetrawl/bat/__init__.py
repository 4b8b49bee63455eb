"""The Swift/BAT follow-up: rates, coded-mask images and counterparts (paper Sec. 2.5, 4.2 and 4.3)."""

__all__: list[str] = []
