"""Swift's clock drifts by about two seconds a year. Each file says by how much."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from magnetrawl.errors import InputError
from magnetrawl.timing import EPOCH, met_from_utc

Clock = Callable[[Path, Mapping[str, Any]], float]
"""`clock_offset_s`, or another way to the same."""


def _number(header: Mapping[str, Any], key: str) -> float | None:
    return value if isinstance(value := header.get(key), int | float) and not isinstance(value, bool) else None


def tells_clock(header: Mapping[str, Any]) -> bool:
    return header.get("CLOCKAPP") is True or _number(header, "UTCFINIT") is not None


def clock_offset_s(path: Path, header: Mapping[str, Any]) -> float:
    """What to add to a file's times to get Fermi's mission elapsed time."""
    zero_s = _number(header, "TIMEZERO") or 0.0
    if header.get("CLOCKAPP") is True:
        return zero_s
    start_s, correction_s = _number(header, "TSTART"), _number(header, "UTCFINIT")
    if start_s is None or correction_s is None:
        raise InputError(path, "has no UTCFINIT or no TSTART, so the Swift clock cannot be corrected")
    # UTCFINIT holds the leap seconds too, so this is plain calendar arithmetic.
    return met_from_utc(EPOCH + timedelta(seconds=start_s + correction_s)) - start_s + zero_s
