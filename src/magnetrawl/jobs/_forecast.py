"""What a run will cost, from the figures in docs/performance.md."""

import math
from collections.abc import Sequence

_GIGABYTES_PER_HOUR = 9 / 24
_SEARCH_CORE_HOURS_PER_DAY = 0.038
_SLIDE_SHARE = 0.5
_RESULTS_GIGABYTES_PER_DAY = 0.018
_SLIDE_GIGABYTES_PER_DAY = 0.001


def _time_text(hours: float, prefix: str = "") -> str:
    return f"{hours:,.1f} {prefix}hours" if hours >= 0.1 else f"{60 * hours:.1f} {prefix}minutes"


def download_gigabytes(hours: Sequence[int], days_on_disk: int) -> tuple[float, float]:
    """The GBM files of days with so many hours each: all of them, and the most that lie on disk at once."""
    # A whole day also takes the hour on either side.
    sizes = sorted((_GIGABYTES_PER_HOUR * (26 if count == 24 else count) for count in hours), reverse=True)
    return sum(sizes), sum(sizes[:days_on_disk])


def results_gigabytes(hours: Sequence[int], slides: int) -> float:
    """What the results of days with so many hours each take, on real backgrounds and outside a magnetar's storms."""
    return sum(hours) / 24 * (_RESULTS_GIGABYTES_PER_DAY + _SLIDE_GIGABYTES_PER_DAY * slides)


def _size_text(gigabytes: float) -> str:
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{math.ceil(1000 * gigabytes)} MB"


def forecast(hours: Sequence[int], slides: int, *, downloads: bool, days_on_disk: int) -> str:
    """The CPU time, the download and the disk that it takes to search days with so many hours each."""
    core_hours = sum(hours) / 24 * _SEARCH_CORE_HOURS_PER_DAY * (1 + _SLIDE_SHARE * slides)
    is_whole = sum(hours) == 24 * len(hours)
    count, unit = (len(hours), "day") if is_whole else (sum(hours), "hour")
    counted = f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
    text = f"{counted} to search. Whole {unit}s take about {_time_text(core_hours, 'core-')}"
    results = f"The results will take about {_size_text(results_gigabytes(hours, slides))} of disk."
    if not downloads:
        return f"{text}. {results}"
    gigabytes, on_disk = download_gigabytes(hours, days_on_disk)
    places = 0 if gigabytes >= 9 else 1
    return (
        f"{text}, and {gigabytes:,.{places}f} GB of GBM downloads ({_time_text(gigabytes * 80 / 3600)} at 100 Mbit/s), "
        f"with up to {on_disk:,.{places}f} GB on disk. {results}"
    )
