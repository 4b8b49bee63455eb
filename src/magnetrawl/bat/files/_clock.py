"""Convert times from Swift's clock, which drifts by about two seconds a year, to Fermi's mission elapsed time (MET).

The header keyword UTCFINIT is the correction from Swift's clock to UTC, CLOCKAPP says whether that correction has
already been applied, and TIMEZERO is a constant to add to all of the file's times.
"""

from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from magnetrawl.errors import InputError
from magnetrawl.timing import EPOCH, met_from_utc

Clock = Callable[[Path, Mapping[str, Any]], float]
"""A function that returns a file's clock offset from its path and header, as `clock_offset_s` does."""


def _number(header: Mapping[str, Any], key: str) -> float | None:
    """Return the value of a header keyword if it is a number, and otherwise None."""
    return value if isinstance(value := header.get(key), int | float) and not isinstance(value, bool) else None


def has_clock_correction(header: Mapping[str, Any]) -> bool:
    """Return True if the header gives the clock correction, or says that it has already been applied."""
    return header.get("CLOCKAPP") is True or _number(header, "UTCFINIT") is not None


def clock_offset_s(path: Path, header: Mapping[str, Any]) -> float:
    """Return the seconds that must be added to a file's times to get Fermi's MET."""
    zero_s = _number(header, "TIMEZERO") or 0.0
    if header.get("CLOCKAPP") is True:
        return zero_s
    start_s, correction_s = _number(header, "TSTART"), _number(header, "UTCFINIT")
    if start_s is None or correction_s is None:
        raise InputError(path, "has no UTCFINIT or no TSTART, so the Swift clock cannot be corrected")
    # UTCFINIT includes the leap seconds, so the sum is converted to UTC without adding any.
    return met_from_utc(EPOCH + timedelta(seconds=start_s + correction_s)) - start_s + zero_s
