"""Format counts, durations and percentages for the report and for the summary of a run."""

import math


def duration_text(seconds: float) -> str:
    """Format a duration in seconds, hours or days, whichever suits its length."""
    if seconds < 7200:
        return f"{seconds:,.{0 if seconds >= 10 or not seconds else 2}f} s"
    return f"{seconds / 3600:,.1f} h" if seconds < 5 * 86400 else f"{seconds / 86400:,.1f} days"


def counted(count: int, noun: str) -> str:
    """Format a count with its noun in the singular or the plural, as in "1 burst" and "3 bursts"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percentage_text(fraction: float) -> str:
    """Format a fraction as a percentage, with enough digits that only exactly 0 and 1 appear as 0% and 100%."""
    if fraction <= 0 or fraction >= 1:
        return f"{fraction:.0%}"
    if fraction < 1e-5:
        return "under 0.001%"
    if fraction > 1 - 1e-5:
        return "over 99.999%"
    # Use one to three decimals: more, the closer the fraction is to 0 or 1.
    return f"{fraction:.{min(3, max(1, -math.floor(math.log10(min(fraction, 1 - fraction))) - 1))}%}"


def days_of_text(n_days: int, n_all: int) -> str:
    """Format a number of days as "2 of 3 days", or as "3 days" if these are all of the run's days."""
    return counted(n_days, "day") if n_days == n_all else f"{n_days:,} of {counted(n_all, 'day')}"
