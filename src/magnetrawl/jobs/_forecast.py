"""What a run will cost, from the figures in docs/performance.md."""

import math
from collections.abc import Sequence
from typing import NamedTuple

_GIGABYTES_PER_HOUR = 9 / 24
_GIGABYTES_PER_TRIGGER = 0.1
"""Ten minutes of fourteen detectors at ten bytes an event, since the archive does not compress these files."""
_HOURS_PER_TRIGGER = 1 / 6
_SEARCH_CORE_HOURS_PER_DAY = 0.038
_SLIDE_SHARE = 0.5
_RESULTS_GIGABYTES_PER_DAY = 0.018
_SLIDE_GIGABYTES_PER_DAY = 0.001


class DataVolume(NamedTuple):
    """The data of one day: so many hours of continuous files, or the files of so many on-board triggers."""

    hours: int = 0
    triggers: int = 0

    @property
    def gigabytes(self) -> float:
        """The size of its files. A whole day also takes the hour on either side."""
        return _GIGABYTES_PER_HOUR * (26 if self.hours == 24 else self.hours) + _GIGABYTES_PER_TRIGGER * self.triggers


def _days_of_data(loads: Sequence[DataVolume]) -> float:
    return sum(load.hours + _HOURS_PER_TRIGGER * load.triggers for load in loads) / 24


def _time_text(hours: float, prefix: str = "") -> str:
    return f"{hours:,.1f} {prefix}hours" if hours >= 0.1 else f"{60 * hours:.1f} {prefix}minutes"


def download_gigabytes(loads: Sequence[DataVolume], days_on_disk: int) -> tuple[float, float]:
    """Give the size of some days' GBM files: all of them, and the most that lie on disk at once."""
    sizes = sorted((load.gigabytes for load in loads), reverse=True)
    return sum(sizes), sum(sizes[:days_on_disk])


def results_gigabytes(loads: Sequence[DataVolume], slides: int) -> float:
    """Give the size of some days' results, on real backgrounds and outside a magnetar's storms."""
    return _days_of_data(loads) * (_RESULTS_GIGABYTES_PER_DAY + _SLIDE_GIGABYTES_PER_DAY * slides)


def size_text(gigabytes: float) -> str:
    """Write a size in GB, or in MB if it is smaller than one."""
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{math.ceil(1000 * gigabytes)} MB"


def forecast(loads: Sequence[DataVolume], slides: int, *, downloads: bool, days_on_disk: int) -> str:
    """Give the CPU time, the download and the disk that it takes to search some days."""
    core_hours = _days_of_data(loads) * _SEARCH_CORE_HOURS_PER_DAY * (1 + _SLIDE_SHARE * slides)
    hours, has_triggered = sum(load.hours for load in loads), any(load.triggers for load in loads)
    count, unit = (len(loads), "day") if has_triggered or hours == 24 * len(loads) else (hours, "hour")
    counted = f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
    what = "Their files" if has_triggered else f"Whole {unit}s"
    text = f"{counted} to search. {what} take about {_time_text(core_hours, 'core-')}"
    results = f"The results will take about {size_text(results_gigabytes(loads, slides))} of disk."
    if not downloads:
        return f"{text}. {results}"
    gigabytes, on_disk = download_gigabytes(loads, days_on_disk)
    places = 0 if gigabytes >= 9 else 1
    return (
        f"{text}, and {gigabytes:,.{places}f} GB of GBM downloads ({_time_text(gigabytes * 80 / 3600)} at 100 Mbit/s), "
        f"with up to {on_disk:,.{places}f} GB on disk. {results}"
    )
