"""Find BAT data that are not filed under an observation: event dumps under `tdrss`, and scaled maps under `trend`.

`tdrss` and `trend` are directory trees of Swift's archive, beside the tree of observations. An event dump is a list of
photons that BAT sent to the ground, either on command or after a failed trigger (one whose on-board image showed no
source). A scaled map has each detector's counts in one time interval. A span is a start and a stop time, and the index
is a local cache of spans, to which only those that can no longer change are added.
"""

import json
import re
from functools import partial
from pathlib import Path

from magnetrawl.bat import LONGEST_OBSERVATION, kind_of, scaled_maps_among
from magnetrawl.download._observations import observations_of
from magnetrawl.download._server import Server, name_of
from magnetrawl.download._spans import (
    Span,
    during,
    has_settled,
    joined,
    month_span,
    months_around,
    read_index,
    span_of,
    with_times,
)
from magnetrawl.files import write_lines
from magnetrawl.timing import Intervals

_MAX_TREND_DEPTH = 2
"""The number of levels of subfolders that are searched below a month's folder `bat`."""


def _months(times: Intervals) -> list[str]:
    """Return the monthly folders, as YYYY_MM, under which data of these intervals may be filed."""
    return months_around(times.starts[0], times.stops[-1])


def _file_span(server: Server, month: str, url: str) -> Span:
    """Return a file's start and stop times, or the whole month if its header lacks them.

    Such a file is therefore downloaded, and the job that reads it reports the problem.
    """
    return span_of(server, url) or month_span(month)


def _dumped_in(server: Server, folder: str) -> list[str]:
    """Return the URLs of the event files and scaled maps in a folder under `tdrss`."""
    return [url for url in server.listing(folder) if kind_of(name_of(url)) in ("events", "scaled_map")]


def _dump_span(server: Server, month: str, folder: str) -> Span:
    """Return the start and stop times of the data in a folder under `tdrss`.

    Most failed triggers leave only messages. Such a folder gets an empty interval at the end of the month, so that it
    enters the index only when no more files can arrive for that month.
    """
    spans = [_file_span(server, month, url) for url in _dumped_in(server, folder)]
    end_met = month_span(month)[1]
    return joined(spans) if spans else (end_met, end_met)


def dumps(server: Server, times: Intervals, index_folder: Path) -> list[str]:
    """Return the URLs of the events and scaled maps of BAT's failed triggers and commanded dumps at these times."""
    if not (root := server.tree("swift/data/tdrss/")):
        return []
    urls = []
    for month in _months(times):
        folders = [url for url in server.listing(f"{root}{month}/") if url.endswith("/")]
        # `with_times` gets each folder's span, from the index if possible. `during` selects those that overlap `times`.
        found = with_times(server, folders, partial(_dump_span, server, month), index_folder / f"tdrss_{month}.json")
        urls += [url for folder in during(found, times) for url in _dumped_in(server, folder)]
    return urls


def _maps_under(server: Server, folder: str, depth: int) -> list[str]:
    """Return the URLs of the scaled maps in a folder and in its subfolders, down to `depth` levels."""
    listed = server.listing(folder)
    names = [name_of(url) for url in listed if not url.endswith("/")]
    # A file whose name does not show its kind is identified from its header, which `server.start_of` downloads.
    maps = [folder + name for name in scaled_maps_among(names, lambda name: server.start_of(folder + name))]
    if depth:
        maps += [url for inner in listed if inner.endswith("/") for url in _maps_under(server, inner, depth - 1)]
    return maps


def trend_maps_of(server: Server, month: str, index_folder: Path) -> list[str]:
    """List one month's BAT scaled maps under `swift/data/trend`, whatever their subfolders and names.

    Parameters
    ----------
    server
        The Swift archive.
    month
        The month, as YYYY_MM.
    index_folder
        The folder that caches the list, once no more files can arrive for the month.

    Returns
    -------
    list of str
        The URLs of the scaled maps.
    """
    if not (root := server.tree("swift/data/trend/")):
        return []
    folder, index = f"{root}{month}/bat/", index_folder / f"trend_maps_{month}.json"
    if (maps := read_index(index).get(folder)) is None:
        maps = _maps_under(server, folder, _MAX_TREND_DEPTH)
        # An empty listing is not cached, because the folder may yet be added to the archive.
        if server.listing(folder) and has_settled(server, month_span(month)[1]):
            write_lines(index, [json.dumps({folder: maps})])
    return maps


def _may_cover(url: str, times: Intervals, distant: set[str]) -> bool:
    """Return whether a trend file's name allows it to have data at these times.

    The name contains either a time on Swift's clock (ten digits) or an observation ID (eleven). The ID must not be
    among the `distant` ones, whose observations are far from these times.
    """
    number = re.match(r"s[wt](\d+)", name_of(url))
    digits = number[1] if number else ""
    if len(digits) == 10:
        # A file may have data for as long as an observation lasts, so only a more distant time rules it out.
        return bool(times.padded(LONGEST_OBSERVATION.total_seconds()).contains(float(digits)))
    return digits not in distant


def trend_maps(server: Server, times: Intervals, nearby: list[str], index_folder: Path) -> list[str]:
    """Return the URLs of the scaled maps at these times, skipping those named after an observation not in `nearby`."""
    urls = []
    for month in _months(times):
        distant = {name_of(url) for url in set(observations_of(server, month)) - set(nearby)}
        maps = [url for url in trend_maps_of(server, month, index_folder) if _may_cover(url, times, distant)]
        found = with_times(server, maps, partial(_file_span, server, month), index_folder / f"trend_{month}.json")
        urls += during(found, times)
    return urls
