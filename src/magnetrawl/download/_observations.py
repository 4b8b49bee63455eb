"""Which Swift observations were under way at a time. They interleave, and their numbers hold no date."""

import logging
import re
from functools import partial
from pathlib import Path

from magnetrawl.bat import CLOCK_MARGIN_S, kind_of
from magnetrawl.download._server import Server, name_of
from magnetrawl.download._spans import Dated, Span, dated, joined, months_around, span_of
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

log = logging.getLogger(__name__)


def files_of(server: Server, observation: str, *kinds: str) -> list[str]:
    """The addresses of an observation's files of these kinds, such as `rates` or `events`."""
    listed = (url for kind in kinds for url in server.listing(observation + _SUBFOLDERS[kind]))
    return [url for url in listed if kind_of(name_of(url)) in kinds]


def _is_trigger(observation: str) -> bool:
    return observation.endswith("000/")


def _observation_span(server: Server, observation: str) -> Span | None:
    """The first kind of file that tells will do, except that a trigger's events may begin before all else."""
    spans: list[Span] = []
    for kind in _SUBFOLDERS:
        if not spans or (_is_trigger(observation) and kind in ("events", "scaled_map")):
            spans += filter(None, (span_of(server, url) for url in files_of(server, observation, kind)))
    if not spans:
        log.info("no file in %s tells its time, so that observation is left out", observation)
        return None
    return joined(spans)


def _timeline_may_lack(observation: str) -> bool:
    """A trigger without a slew was never flown, and the timeline's numbers have eight bits for the segment."""
    return not re.fullmatch(r"\d{11}", name := name_of(observation)) or not 0 < int(name[-3:]) < 256


def _from_timeline(server: Server, observations: list[str], start_met: float, stop_met: float) -> list[Dated] | None:
    """None if the timeline cannot be had. It only saves time, so that stops nothing."""
    url_of = {name_of(url): url for url in observations}
    try:
        # The timeline may leave out a pointing that began before the time asked for; none lasts an orbit.
        pointings = timeline(start_met - _ORBIT_S, stop_met, server.settings)
    except PassingError as error:
        log.warning("%s; reading the observations' headers instead", error)
        return None
    return [
        Dated(url_of[each.observation], each.start_met - CLOCK_MARGIN_S, each.stop_met + CLOCK_MARGIN_S)
        for each in pointings
        if each.observation in url_of
    ]


def observations_of(server: Server, month: str) -> list[str]:
    """The addresses of the observations that are filed under a month, given as YYYY_MM."""
    root = server.folder("swift/data/obs/")
    if not any(name_of(url)[:4].isdigit() for url in server.listing(root)):
        raise InputError(server.root, "is no Swift archive: it has no swift/data/obs/YYYY_MM/")
    return [url for url in server.listing(f"{root}{month}/") if url.endswith("/")]


def snapshots(server: Server, start_met: float, stop_met: float, index_folder: Path) -> list[Dated]:
    """The stretches of observations between two times. Where the timeline does not help, each one's header is read."""
    by_month = {month: observations_of(server, month) for month in months_around(start_met, stop_met)}
    everything = [url for urls in by_month.values() for url in urls]
    flown = _from_timeline(server, everything, start_met, stop_met) if server.is_heasarc else None
    found = flown or []
    for month, urls in by_month.items():
        unplaced = [url for url in urls if not flown or _timeline_may_lack(url)]
        found = found + dated(server, unplaced, partial(_observation_span, server), index_folder / f"{month}.json")
    return [each for each in found if each.start_met < stop_met and start_met < each.stop_met]
