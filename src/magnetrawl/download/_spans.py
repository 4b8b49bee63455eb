"""When the data in a remote file or folder were taken, from its headers. What has been read is kept in an index."""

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


class Dated(NamedTuple):
    """A file, an observation, or a stretch of one."""

    url: str
    start_met: float
    stop_met: float

    def distance_s(self, met: float) -> float:
        return max(self.start_met - met, met - self.stop_met, 0)


def during(found: list[Dated], times: Intervals) -> list[str]:
    return sorted({each.url for each in found if len(times & Intervals.of(each.start_met, each.stop_met))})


def joined(spans: list[Span]) -> Span:
    return min(start_met for start_met, _ in spans), max(stop_met for _, stop_met in spans)


def months_around(start_met: float, stop_met: float) -> list[str]:
    """The folders, named YYYY_MM, under which data of these times may be filed."""
    first, last = utc_from_met(start_met) - LONGEST_OBSERVATION, utc_from_met(stop_met) + timedelta(1)
    return list(pd.date_range(first.date(), last.date()).strftime("%Y_%m").unique())


def month_span(month: str) -> Span:
    first = datetime.strptime(month, "%Y_%m").date()
    return day_span_met(first)[0], day_span_met(first + timedelta(30) + LONGEST_OBSERVATION)[1]


def has_settled(server: Server, stop_met: float) -> bool:
    """Whether all data up to this time should be in the archive."""
    return not is_recent(utc_from_met(stop_met).date(), server.settings.bat_arrival_days)


@lru_cache(100_000)
def span_of(server: Server, url: str) -> Span | None:
    """From a file's header, widened for Swift's clock. None if the header does not tell."""
    try:
        keywords = keywords_at_start(url, server.start_of(url), ("TSTART", "TSTOP"))
    except InputError:
        # Such a file is fetched whole, and its reader reports it.
        return None
    return (keywords["TSTART"] - CLOCK_MARGIN_S, keywords["TSTOP"] + CLOCK_MARGIN_S) if len(keywords) == 2 else None


def read_index(index: Path) -> dict[str, Any]:
    try:
        return json.loads(index.read_text("utf-8"))
    except FileNotFoundError:
        return {}
    except ValueError:
        raise InputError(index, "is no index of Swift's files; delete it") from None


def dated(server: Server, urls: list[str], span: Callable[[str], Span | None], index: Path) -> list[Dated]:
    """Those that have a span. Only spans that can no longer change go into the index."""
    spans = read_index(index)
    if unknown := [url for url in urls if url not in spans]:
        spans |= zip(unknown, server.each(span, unknown, f"Swift's {index.stem}"), strict=True)
        settled = {url: found for url, found in spans.items() if found and has_settled(server, found[1])}
        write_lines(index, [json.dumps(settled)])
    return [Dated(url, *found) for url in urls if (found := spans[url])]
