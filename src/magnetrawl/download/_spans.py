"""Read the start and stop times of remote Swift files and folders from their headers, and cache them in an index.

A span is a pair of start and stop times, in Fermi's mission elapsed time (MET), in seconds. An index is a JSON file in
the results folder that stores the span of each URL, so that its header is downloaded only once.
"""

import json
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from magnetrawl.bat import CLOCK_MARGIN_S, LONGEST_OBSERVATION
from magnetrawl.download._server import Server
from magnetrawl.errors import InputError
from magnetrawl.files import keywords_at_start, write_lines
from magnetrawl.timing import Intervals, day_span_met, is_recent, utc_from_met

Span = tuple[float, float]


class TimedUrl(NamedTuple):
    """The URL of a file or an observation, with a time interval in which it has data."""

    url: str
    start_met: float
    stop_met: float

    def distance_s(self, met: float) -> float:
        """Return the separation between a time and this interval, which is 0 inside the interval."""
        return max(self.start_met - met, met - self.stop_met, 0)


def during(found: list[TimedUrl], times: Intervals) -> list[str]:
    """Return the URLs of the items that overlap any of these intervals."""
    return sorted({item.url for item in found if len(times & Intervals.of(item.start_met, item.stop_met))})


def joined(spans: list[Span]) -> Span:
    """Return the shortest interval that contains all these intervals."""
    return min(start_met for start_met, _ in spans), max(stop_met for _, stop_met in spans)


def months_around(start_met: float, stop_met: float) -> list[str]:
    """Return the monthly folders, as YYYY_MM, under which data between two times may be filed."""
    # An observation is filed under the month in which it began, and may last for `LONGEST_OBSERVATION`.
    first, last = utc_from_met(start_met) - LONGEST_OBSERVATION, utc_from_met(stop_met) + timedelta(1)
    return list(pd.date_range(first.date(), last.date()).strftime("%Y_%m").unique())


def month_span(month: str) -> Span:
    """Return an interval, in MET, that contains all the data that may be filed under a month (YYYY_MM)."""
    first = datetime.strptime(month, "%Y_%m").date()
    return day_span_met(first)[0], day_span_met(first + timedelta(30) + LONGEST_OBSERVATION)[1]


def has_settled(server: Server, stop_met: float) -> bool:
    """Return whether all data up to this time should have reached the archive by now."""
    return not is_recent(utc_from_met(stop_met).date(), server.settings.bat_arrival_days)


@lru_cache(100_000)
def span_of(server: Server, url: str) -> Span | None:
    """Return a file's TSTART and TSTOP, widened to allow for Swift's clock offset, or None if it has none."""
    try:
        keywords = keywords_at_start(url, server.start_of(url), ("TSTART", "TSTOP"))
    except InputError:
        # Such a file is downloaded in full, and the job that reads it reports the problem.
        return None
    return (keywords["TSTART"] - CLOCK_MARGIN_S, keywords["TSTOP"] + CLOCK_MARGIN_S) if len(keywords) == 2 else None


def read_index(index: Path) -> dict[str, Any]:
    """Read an index file, or return an empty index if the file does not exist."""
    try:
        return json.loads(index.read_text("utf-8"))
    except FileNotFoundError:
        return {}
    except ValueError:
        raise InputError(index, "is damaged and cannot be read as an index of Swift's files; delete it") from None


def with_times(server: Server, urls: list[str], span: Callable[[str], Span | None], index: Path) -> list[TimedUrl]:
    """Find each URL's time interval in the index or else by calling `span`, and leave out the URLs that have none.

    Only intervals that are too old to change are added to the index.
    """
    spans = read_index(index)
    if unknown := [url for url in urls if url not in spans]:
        # `server.each` calls `span` on the URLs in parallel. Its last argument is the title of the progress bar.
        spans |= zip(unknown, server.each(span, unknown, f"Swift's {index.stem}"), strict=True)
        settled = {url: found for url, found in spans.items() if found and has_settled(server, found[1])}
        write_lines(index, [json.dumps(settled)])
    return [TimedUrl(url, *found) for url in urls if (found := spans[url])]
