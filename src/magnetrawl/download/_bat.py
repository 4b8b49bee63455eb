"""Which of a server's BAT files some triggers need."""

from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from magnetrawl.bat import kind_of, newest_calibration
from magnetrawl.config import BatImaging
from magnetrawl.download._observations import files_of, snapshots
from magnetrawl.download._server import Server, name_of
from magnetrawl.download._side_trees import dumps, trend_maps, trend_maps_of
from magnetrawl.download._spans import Dated, during, span_of
from magnetrawl.timing import Intervals, utc_from_met

_DAY_S = 86400
_DUMP_DELAY_S = 3600
"""Events are filed under the observation that ran when they were asked for, up to this long after the burst."""
_MAX_OBSERVATIONS_ASKED = 300
_SLEW_EVENTS = "bevshsl"


def rate_urls(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """The rate files of the observations under way at these times, which are in Fermi's MET."""
    if not len(times_met):
        return []
    times = Intervals.of(times_met - 1, times_met + 1)
    found = snapshots(server, times.starts[0], times.stops[-1], index_folder)
    return [url for observation in during(found, times) for url in files_of(server, observation, "rates")]


def _nearest_first(found: list[Dated], met: float) -> Iterator[str]:
    nearby = sorted(found, key=lambda each: (each.distance_s(met), each.url))
    return islice(dict.fromkeys(each.url for each in nearby), _MAX_OBSERVATIONS_ASKED)


def _side_files(server: Server, found: list[Dated], times: Intervals, filed_under: set[str]) -> list[str]:
    """Attitudes and detector maps. A dump has none of its own, and not every observation has a map."""
    observations = sorted({*filed_under, *during(found, times)})
    urls = [url for each in observations for url in files_of(server, each, "attitude", "detector_map")]
    for met in times.starts:
        maps = (files_of(server, each, "detector_map") for each in _nearest_first(found, met))
        urls += next(filter(None, maps), [])
    return urls


def on_time_urls(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """The events and scaled maps at these times, from all three of Swift's trees, with their side files."""
    if not len(times_met):
        return []
    times = Intervals.of(times_met - 1, times_met + 1)
    found = snapshots(server, times.starts[0] - _DAY_S, times.stops[-1] + _DAY_S, index_folder)
    soon_after = during(found, Intervals.of(times_met - 1, times_met + _DUMP_DELAY_S))
    observation_of = {url: each for each in soon_after for url in files_of(server, each, "events", "scaled_map")}
    unfiled = dumps(server, times, index_folder) + trend_maps(server, times, [each.url for each in found], index_folder)

    # A trigger's messages are kept both with its observation and under `tdrss`.
    by_name = {name_of(url): url for url in [*unfiled, *observation_of]}
    urls, covered = [], Intervals.of()
    for url in by_name.values():
        span = span_of(server, url)
        if len(held := times & Intervals.of(*span) if span else times):
            urls.append(url)
            covered |= held
    filed_under = {observation_of[url] for url in urls if url in observation_of}
    return list(dict.fromkeys(urls + _side_files(server, found, covered, filed_under)))


def _background(server: Server, met: float, taken: list[str], reach_s: float, index: Path) -> Iterator[list[str]]:
    """The files of each other observation that has events of a pointing, the nearest first."""
    for observation in _nearest_first(snapshots(server, met - reach_s, met + reach_s, index), met):
        events = files_of(server, observation, "events")
        pointed = [url for url in events if _SLEW_EVENTS not in name_of(url)]
        if pointed and not set(events) & set(taken):
            yield [pointed[0], *files_of(server, observation, "attitude", "detector_map")]


def _calibration(server: Server, kinds: Collection[str]) -> Iterator[str]:
    offered = server.listing(server.folder("caldb/data/swift/bat/bcf/")) if kinds else []
    for kind in kinds:
        by_path = {Path(name_of(url)): url for url in offered if kind_of(name_of(url)) == kind}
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
    """A background sample and these kinds of calibration file, if there is anything on time to image."""
    if not on_time:
        return []
    others = _background(server, float(np.median(times_met)), on_time, settings.background_days * _DAY_S, index_folder)
    urls = [url for files in islice(others, settings.background_images) for url in files]
    return [*urls, *_calibration(server, calibration)]


def archive_gap_notices(server: Server, times_met: np.ndarray, index_folder: Path) -> list[str]:
    """In words, where an archive offers nothing that HEASARC should have for these times."""
    if not len(times_met):
        return []
    month, spots = f"{utc_from_met(times_met[0]):%Y_%m}", []
    if not (tdrss := server.tree("swift/data/tdrss/")) or not server.listing(f"{tdrss}{month}/"):
        spots.append("The archive has nothing under swift/data/tdrss, so failed triggers' events are missing")
    if not trend_maps_of(server, month, index_folder):
        spots.append("No scaled maps were found under swift/data/trend")
    return spots
