"""Find the Swift observations that were under way at a time.

An observation consists of snapshots (pointings shorter than an orbit), which alternate with those of other
observations. Its ID has eleven digits: eight for the target and three for the segment, which numbers the observations
of that target. The ID contains no date, so the times come from Swift's as-flown timeline (the log of its actual
pointings) or from the files' headers. Times are in Fermi's mission elapsed time (MET), in seconds.
"""

import logging
import re
from functools import partial
from pathlib import Path

from magnetrawl.bat import CLOCK_MARGIN_S, kind_of
from magnetrawl.download._server import Server, name_of
from magnetrawl.download._spans import Span, TimedUrl, joined, months_around, span_of, with_times
from magnetrawl.download._timeline import timeline
from magnetrawl.errors import InputError, PassingError

_SUBFOLDERS = {
    "attitude": "auxil/",
    "rates": "bat/rate/",
    "events": "bat/event/",
    "scaled_map": "tdrss/",
    "detector_map": "bat/hk/",
}
_ORBIT_S = 6000
"""An upper bound on Swift's orbital period."""

log = logging.getLogger(__name__)


def files_of(server: Server, observation: str, *kinds: str) -> list[str]:
    """List some kinds of file in a Swift observation.

    Parameters
    ----------
    server
        The Swift archive.
    observation
        The URL of the observation's folder.
    *kinds
        Any of `attitude`, `rates`, `events`, `scaled_map` (each detector's counts in one time interval) and
        `detector_map` (which detectors were working).

    Returns
    -------
    list of str
        The URLs of the files.
    """
    listed = (url for kind in kinds for url in server.listing(observation + _SUBFOLDERS[kind]))
    return [url for url in listed if kind_of(name_of(url)) in kinds]


def _is_trigger(observation: str) -> bool:
    """Return whether an observation is segment 000 of its target, which contains the data of a BAT trigger."""
    return observation.endswith("000/")


def _observation_span(server: Server, observation: str) -> Span | None:
    """Return an observation's start and stop times, or None if no header gives them.

    The times come from the first kind of file that has them. A BAT trigger's events and scaled maps are always
    included, because they may begin before its other files.
    """
    spans: list[Span] = []
    for kind in _SUBFOLDERS:
        if not spans or (_is_trigger(observation) and kind in ("events", "scaled_map")):
            spans += filter(None, (span_of(server, url) for url in files_of(server, observation, kind)))
    if not spans:
        log.info("no file in %s has start and stop times, so that observation is left out", observation)
        return None
    return joined(spans)


def _timeline_may_lack(observation: str) -> bool:
    """Return whether an observation may be missing from the as-flown timeline.

    The timeline omits a trigger (segment 0) to which Swift did not slew, and stores segment numbers in eight bits.
    """
    return not re.fullmatch(r"\d{11}", name := name_of(observation)) or not 0 < int(name[-3:]) < 256


def _from_timeline(server: Server, observations: list[str], start_met: float, stop_met: float) -> list[TimedUrl] | None:
    """Return these observations' snapshots between two times from the timeline, or None if it is unavailable."""
    url_of = {name_of(url): url for url in observations}
    try:
        # The timeline may omit a pointing that began before the start of the query. No pointing lasts a whole orbit.
        pointings = timeline(start_met - _ORBIT_S, stop_met, server.settings)
    except PassingError as error:
        log.warning("%s; reading the observations' headers instead", error)
        return None
    # The margin allows for the offset between Swift's clock and Fermi's.
    return [
        TimedUrl(url_of[pointing.observation], pointing.start_met - CLOCK_MARGIN_S, pointing.stop_met + CLOCK_MARGIN_S)
        for pointing in pointings
        if pointing.observation in url_of
    ]


def observations_of(server: Server, month: str) -> list[str]:
    """List the Swift observations that are filed under a month.

    Parameters
    ----------
    server
        The Swift archive.
    month
        The month, as YYYY_MM.

    Returns
    -------
    list of str
        The URLs of the observations' folders.
    """
    root = server.folder("swift/data/obs/")
    if not any(name_of(url)[:4].isdigit() for url in server.listing(root)):
        raise InputError(server.root, "is no Swift archive: it has no swift/data/obs/YYYY_MM/")
    return [url for url in server.listing(f"{root}{month}/") if url.endswith("/")]


def snapshots(server: Server, start_met: float, stop_met: float, index_folder: Path) -> list[TimedUrl]:
    """Return the time intervals of the observations between two times.

    The as-flown timeline gives each snapshot. An observation that it may lack gets one interval, from its headers.
    """
    by_month = {month: observations_of(server, month) for month in months_around(start_met, stop_met)}
    all_urls = [url for urls in by_month.values() for url in urls]
    # A mirror is dated from its headers alone, without a query to the timeline.
    flown = _from_timeline(server, all_urls, start_met, stop_met) if server.is_heasarc else None
    found = flown or []
    for month, urls in by_month.items():
        undated = [url for url in urls if not flown or _timeline_may_lack(url)]
        # `with_times` caches the headers' times in the month's index file, so that they are downloaded only once.
        found = found + with_times(server, undated, partial(_observation_span, server), index_folder / f"{month}.json")
    return [interval for interval in found if interval.start_met < stop_met and start_met < interval.stop_met]
