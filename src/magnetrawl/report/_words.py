"""Counts and durations in words."""


def duration_text(seconds: float) -> str:
    if seconds < 7200:
        return f"{seconds:,.{0 if seconds >= 10 or not seconds else 2}f} s"
    return f"{seconds / 3600:,.1f} h" if seconds < 5 * 86400 else f"{seconds / 86400:,.1f} days"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
