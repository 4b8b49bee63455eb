"""Estimate a run's CPU time, download size and disk space, from the measurements in docs/performance.md.

GBM's data come as continuous (hourly) files, or as files of about ten minutes around each on-board trigger. The on-time
search is that of the data as recorded. A time slide repeats the search with the detectors shifted against each other in
time, to measure the noise.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

_GIGABYTES_PER_HOUR = 9 / 24
_GIGABYTES_PER_TRIGGER = 0.1
"""The size of ten minutes of fourteen detectors at ten bytes an event. The archive does not compress these files."""
_HOURS_PER_TRIGGER = 1 / 6
_SEARCH_CORE_HOURS_PER_DAY = 0.038
_COST_PER_SLIDE = 0.5
"""The CPU time of one time slide, as a fraction of that of the on-time search."""
_RESULTS_GIGABYTES_PER_DAY = 0.018
_SLIDE_GIGABYTES_PER_DAY = 0.001
"""The size that each time slide adds to one day's results."""


class DataVolume(NamedTuple):
    """The amount of GBM data on one day: a number of hours of continuous files, or of on-board triggers' files."""

    hours: int = 0
    triggers: int = 0

    @property
    def gigabytes(self) -> float:
        """The size of the day's files. A whole day also needs one hour of each neighbouring day."""
        return _GIGABYTES_PER_HOUR * (26 if self.hours == 24 else self.hours) + _GIGABYTES_PER_TRIGGER * self.triggers


def _days_of_data(volumes: Sequence[DataVolume]) -> float:
    """Return the total duration of the data, in days."""
    return sum(volume.hours + _HOURS_PER_TRIGGER * volume.triggers for volume in volumes) / 24


def _time_text(hours: float, prefix: str = "") -> str:
    """Write a duration in hours, or in minutes if it is short. `prefix` goes before the unit, as in `core-hours`."""
    return f"{hours:,.1f} {prefix}hours" if hours >= 0.1 else f"{60 * hours:.1f} {prefix}minutes"


def download_gigabytes(volumes: Sequence[DataVolume], days_on_disk: int) -> tuple[float, float]:
    """Estimate the size of some days' GBM files.

    Parameters
    ----------
    volumes
        The amount of data on each day.
    days_on_disk
        The largest number of days whose files are on disk at once.

    Returns
    -------
    float
        The total size in GB.
    float
        The largest size on disk at any one time, in GB.
    """
    sizes = sorted((volume.gigabytes for volume in volumes), reverse=True)
    return sum(sizes), sum(sizes[:days_on_disk])


def results_gigabytes(volumes: Sequence[DataVolume], slides: int) -> float:
    """Estimate the size of some days' results, for real backgrounds and outside a magnetar's burst storms.

    Parameters
    ----------
    volumes
        The amount of data on each day.
    slides
        The number of time slides.

    Returns
    -------
    float
        The size in GB.
    """
    return _days_of_data(volumes) * (_RESULTS_GIGABYTES_PER_DAY + _SLIDE_GIGABYTES_PER_DAY * slides)


def size_text(gigabytes: float) -> str:
    """Write a size for a message.

    Parameters
    ----------
    gigabytes
        The size in GB.

    Returns
    -------
    str
        The size in GB, or in MB if it is below 1 GB.
    """
    return f"{gigabytes:,.1f} GB" if gigabytes >= 1 else f"{math.ceil(1000 * gigabytes)} MB"


def forecast(volumes: Sequence[DataVolume], slides: int, *, downloads: bool, days_on_disk: int) -> str:
    """Describe the CPU time, the download and the disk space that the search of some days needs.

    Parameters
    ----------
    volumes
        The amount of data on each day.
    slides
        The number of time slides.
    downloads
        Whether the GBM files have to be downloaded.
    days_on_disk
        The largest number of days whose files are on disk at once.

    Returns
    -------
    str
        A few sentences for the user.
    """
    core_hours = _days_of_data(volumes) * _SEARCH_CORE_HOURS_PER_DAY * (1 + _COST_PER_SLIDE * slides)
    hours, has_triggered = sum(volume.hours for volume in volumes), any(volume.triggers for volume in volumes)
    count, unit = (len(volumes), "day") if has_triggered or hours == 24 * len(volumes) else (hours, "hour")
    counted = f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
    what = "Their files" if has_triggered else f"Whole {unit}s"
    text = f"{counted} to search. {what} take about {_time_text(core_hours, 'core-')}"
    results = f"The results will take about {size_text(results_gigabytes(volumes, slides))} of disk."
    if not downloads:
        return f"{text}. {results}"
    gigabytes, on_disk = download_gigabytes(volumes, days_on_disk)
    decimals = 0 if gigabytes >= 9 else 1
    # At 100 Mbit/s, one gigabyte takes 80 s.
    return (
        f"{text}, and {gigabytes:,.{decimals}f} GB of GBM downloads "
        f"({_time_text(gigabytes * 80 / 3600)} at 100 Mbit/s), "
        f"with up to {on_disk:,.{decimals}f} GB on disk. {results}"
    )
