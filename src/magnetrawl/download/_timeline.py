"""Query Swift's as-flown timeline, which gives the times of all pointings without reading any data file.

The as-flown timeline is the log of where Swift actually pointed, and for which observation. Names that end in `_met`
are in Fermi's mission elapsed time (MET), in seconds.
"""

from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from magnetrawl.config import Downloads
from magnetrawl.download._retry import with_retries
from magnetrawl.errors import PassingError
from magnetrawl.timing import met_from_utc, utc_from_met

_SUBJECT = "Swift's as-flown timeline"
_PAGE_ROWS = 5000


class Pointing(NamedTuple):
    """A row of the as-flown timeline. Its times are on Swift's clock, and are accurate to a minute."""

    observation: str
    """The observation ID, as eleven digits."""
    start_met: float
    stop_met: float


def _page(start_met: float, stop_met: float, offset: int) -> list[Any]:
    """Request one page of the timeline's rows between two times, starting at row `offset`."""
    from swifttools.swift_too import ObsQuery  # Importing it makes a folder in the user's home.

    begin, end = (utc_from_met(met).replace(tzinfo=None) for met in (start_met, stop_met))
    query = ObsQuery(begin=begin, end=end, limit=_PAGE_ROWS, offset=offset, autosubmit=False)
    if not query.submit() or query.status.errors:
        raise PassingError(_SUBJECT, "; ".join(query.status.errors)[:300] or "no answer")
    return query.entries


def _pointing(entry: Any) -> Pointing:
    """Convert a row of the server's response into a `Pointing`."""
    if entry.begin is None or entry.end is None or entry.obs_id is None:
        raise PassingError(_SUBJECT, "a row lacks its times or its observation")
    start_met, stop_met = (met_from_utc(pd.to_datetime(time, utc=True)) for time in (entry.begin, entry.end))
    return Pointing(str(entry.obs_id).zfill(11), start_met, stop_met)


def timeline(start_met: float, stop_met: float, settings: Downloads) -> list[Pointing]:
    """Download Swift's pointings between two times.

    Pages are read until one adds no new row, so the result does not depend on the server's page size.

    Parameters
    ----------
    start_met, stop_met
        The interval, in Fermi's MET.
    settings
        The settings of the downloads, for the retries.

    Returns
    -------
    list of Pointing
        The pointings, sorted by observation ID and then by time.
    """
    pointings: set[Pointing] = set()
    offset = 0
    while True:
        page = with_retries(partial(_page, start_met, stop_met, offset), settings)
        if not (new := set(map(_pointing, page)) - pointings):
            break
        pointings |= new
        offset += len(page)
    # A full page of rows that were all seen before means that the server ignores the offset.
    if len(page) >= _PAGE_ROWS:
        raise PassingError(_SUBJECT, f"it does not go past its first {len(page):,} rows")
    return sorted(pointings)
