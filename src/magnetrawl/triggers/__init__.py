"""What each trigger is and where it came from (paper Sec. 2.3 and 2.4)."""

__all__: list[str] = []
