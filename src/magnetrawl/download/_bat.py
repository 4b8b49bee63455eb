"""Choose the files on a server that the Swift/BAT follow-up of some triggers needs.

Rates are BAT's light curves. Images are made from events (single photons) or from scaled maps (each detector's counts
in one time interval), and also need an attitude file and a detector map, which says which detectors were working. The
"on-time" files are those that cover a trigger. Background images are made from other times, to measure how often noise
gives a peak. Times are in Fermi's mission elapsed time (MET), in seconds.
"""

from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from magnetrawl.bat import kind_of, newest_calibration
from magnetrawl.config import BatImaging
from magnetrawl.download._observations import files_of, snapshots
from magnetrawl.download._server import Server, name_of
from magnetrawl.download._side_trees import dumps, trend_maps, trend_maps_of
from magnetrawl.download._spans import TimedUrl, during, span_of
from magnetrawl.timing import Intervals, utc_from_met

_DAY_S = 86400
_DUMP_DELAY_S = 3600
"""The longest delay between a burst and the command to send its BAT events to the ground.

The events are filed under the observation that was running at the time of that command.
"""
_MAX_OBSERVATIONS_LISTED = 300
"""The largest number of observations whose folders are listed in the search for one nearby file."""
_SLEW_EVENTS = "bevshsl"
"""The part of a file's name which marks events that were recorded while Swift was slewing."""


def rate_urls(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """Find the BAT rate files of the observations that were under way at some times.

    Parameters
    ----------
    server
        The Swift archive.
    times_met
        The times, in Fermi's MET.
    index_folder
        The folder that caches the start and stop times of the observations.

    Returns
    -------
    list of str
        The URLs of the rate files.
    """
    if not len(times_met):
        return []
    times = Intervals.of(times_met - 1, times_met + 1)
    # A snapshot is one pointing of an observation: the URL of its folder, with a start and a stop time.
    found = snapshots(server, times.starts[0], times.stops[-1], index_folder)
    return [url for observation in during(found, times) for url in files_of(server, observation, "rates")]


def _nearest_first(found: list[TimedUrl], met: float) -> Iterator[str]:
    """Return the URLs of up to 300 observations, sorted by their distance from a time."""
    nearby = sorted(found, key=lambda snapshot: (snapshot.distance_s(met), snapshot.url))
    return islice(dict.fromkeys(snapshot.url for snapshot in nearby), _MAX_OBSERVATIONS_LISTED)


def _auxiliary_urls(server: Server, found: list[TimedUrl], times: Intervals, filed_under: set[str]) -> list[str]:
    """Return the URLs of the attitude files and detector maps that imaging at these times needs.

    `found` lists the nearby observations, and `filed_under` those in whose folders the events or scaled maps lie.
    Events outside an observation's folder come with neither kind of file, and not every observation has a detector map,
    so the nearest map is added.
    """
    observations = sorted({*filed_under, *during(found, times)})
    urls = [url for observation in observations for url in files_of(server, observation, "attitude", "detector_map")]
    for met in times.starts:
        maps = (files_of(server, observation, "detector_map") for observation in _nearest_first(found, met))
        urls += next(filter(None, maps), [])
    return urls


def on_time_urls(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """Find the BAT event files and scaled maps that cover some times, with their attitude files and detector maps.

    All three of Swift's directory trees are searched: `obs` has the observations, and `tdrss` and `trend` have the data
    of BAT's failed triggers, whose on-board image showed no source.

    Parameters
    ----------
    server
        The Swift archive.
    times_met
        The times of the triggers, in Fermi's MET.
    index_folder
        The folder that caches the start and stop times of the observations.

    Returns
    -------
    list of str
        The URLs of the files, without duplicates.
    """
    if not len(times_met):
        return []
    times = Intervals.of(times_met - 1, times_met + 1)
    found = snapshots(server, times.starts[0] - _DAY_S, times.stops[-1] + _DAY_S, index_folder)
    soon_after = during(found, Intervals.of(times_met - 1, times_met + _DUMP_DELAY_S))
    observation_of = {url: folder for folder in soon_after for url in files_of(server, folder, "events", "scaled_map")}
    # These files lie outside the observations' folders: `dumps` finds those in `tdrss`, `trend_maps` those in `trend`.
    unfiled = dumps(server, times, index_folder) + trend_maps(server, times, [item.url for item in found], index_folder)

    # A BAT trigger's files may be both in its observation and under `tdrss`. The observation's copy is used.
    by_name = {name_of(url): url for url in [*unfiled, *observation_of]}
    urls, covered = [], Intervals.of()
    for url in by_name.values():
        # The span is the start and stop time in the file's header. A file without one is assumed to cover all the
        # times.
        span = span_of(server, url)
        if len(overlap := times & Intervals.of(*span) if span else times):
            urls.append(url)
            covered |= overlap
    filed_under = {observation_of[url] for url in urls if url in observation_of}
    return list(dict.fromkeys(urls + _auxiliary_urls(server, found, covered, filed_under)))


def _background_urls(server: Server, met: float, taken: list[str], reach_s: float, index: Path) -> Iterator[list[str]]:
    """Yield the URLs for one background image from each nearby observation, the nearest in time first.

    An observation qualifies if it has events outside a slew, and none of its event files is among those `taken`
    for the triggers themselves. It must lie within `reach_s` of the time `met`.
    """
    for observation in _nearest_first(snapshots(server, met - reach_s, met + reach_s, index), met):
        events = files_of(server, observation, "events")
        pointed = [url for url in events if _SLEW_EVENTS not in name_of(url)]
        if pointed and not set(events) & set(taken):
            yield [pointed[0], *files_of(server, observation, "attitude", "detector_map")]


def _calibration_urls(server: Server, kinds: Collection[str]) -> Iterator[str]:
    """Yield the URL of the newest calibration file of each kind in the archive's calibration database (CALDB)."""
    available = server.listing(server.folder("caldb/data/swift/bat/bcf/")) if kinds else []
    for kind in kinds:
        by_path = {Path(name_of(url)): url for url in available if kind_of(name_of(url)) == kind}
        if newest := newest_calibration(by_path):
            yield by_path[newest]


def supporting_urls(
    server: Server,
    on_time: list[str],
    times_met: np.ndarray,
    settings: BatImaging,
    calibration: Collection[str],
    index_folder: Path,
) -> list[str]:
    """Find the other files that BAT imaging needs: observations for the background images, and calibration files.

    Parameters
    ----------
    server
        The Swift archive.
    on_time
        The URLs from `on_time_urls`.
    times_met
        The times of the triggers, in Fermi's MET.
    settings
        The settings of the imaging, which give the number of background images and their largest distance in time.
    calibration
        The kinds of calibration file to download: `aperture` (the coded mask), `teldef` (BAT's alignment) or both.
    index_folder
        The folder that caches the start and stop times of the observations.

    Returns
    -------
    list of str
        The URLs of the files. The list is empty if there is nothing to image.
    """
    if not on_time:
        return []
    others = _background_urls(
        server, float(np.median(times_met)), on_time, settings.background_days * _DAY_S, index_folder
    )
    urls = [url for files in islice(others, settings.background_images) for url in files]
    return [*urls, *_calibration_urls(server, calibration)]


def archive_gap_notices(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """Check whether an archive lacks the `tdrss` or `trend` data that HEASARC should have for some times.

    Parameters
    ----------
    server
        The Swift archive.
    times_met
        The times, in Fermi's MET. Only the month of the first time is checked.
    index_folder
        The folder that caches the lists of scaled maps.

    Returns
    -------
    list of str
        A sentence for the user about each of the two trees that is missing.
    """
    if not len(times_met):
        return []
    month, notices = f"{utc_from_met(times_met[0]):%Y_%m}", []
    # `server.tree` returns the URL of a folder, or None if the folder is missing or empty.
    if not (tdrss := server.tree("swift/data/tdrss/")) or not server.listing(f"{tdrss}{month}/"):
        notices.append("The archive has nothing under swift/data/tdrss, so failed triggers' events are missing")
    if not trend_maps_of(server, month, index_folder):
        notices.append("No scaled maps were found under swift/data/trend")
    return notices
