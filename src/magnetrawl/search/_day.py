"""The search of one day. Each chunk of 15 minutes is read once, and then searched on-time and in every time slide.

On-time data are the data as recorded. In a time slide the detectors are shifted in time against each other, so its
triggers are noise. A detection is a trigger's row in the table that the search writes. A cut-out is the stored events
around a trigger, with their background. MET is Fermi's mission elapsed time, in seconds.
"""

import logging
import math
from collections.abc import Callable, Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from magnetrawl.config import Search, Slides
from magnetrawl.files import BadFiles
from magnetrawl.gbm import DayFiles, EventStream, Groups, read_attitude
from magnetrawl.jobs import release_freed_memory
from magnetrawl.records import BackgroundHistory, Bank, CompactCutout
from magnetrawl.search._chunk import MARGIN_S, Chunk, ChunkSearch
from magnetrawl.search.data import RaisedThreshold, Recording, draw_offsets_s, livetime_row, time_slid
from magnetrawl.search.directed import TowardSource
from magnetrawl.search.scan import CONTEXT_S
from magnetrawl.stats import generator
from magnetrawl.timing import Intervals, day_span_met

_CHUNK_S = 900
REACH_S = CONTEXT_S + 2 * MARGIN_S
"""The search of a span reads this many seconds more on each side."""

log = logging.getLogger(__name__)


class DayResult(NamedTuple):
    """The results of one day's search, apart from the cut-outs."""

    detections: list[dict[str, Any]]
    """The rows of the table `DETECTIONS`."""
    livetime: dict[str, Any]
    """The day's row of the table `LIVETIME`."""
    bad_files: BadFiles
    """The files that could not be used, each with the cause."""
    neighbours: list[dict[str, Any]]
    """The rows of on-time triggers that lie just outside the searched day, or outside the part of it that the config
    requests.
    """
    extra_columns: dict[str, Any]
    """The columns that `DAY_LIVETIME` adds to `LIVETIME`: the background history, and the exposure and faint peaks
    toward the config's `source`, if there is one.
    """


def chunk_spans(day: date) -> Iterator[tuple[int, int]]:
    """Split a day into chunks of 15 minutes.

    Parameters
    ----------
    day
        The UTC day.

    Returns
    -------
    iterator of tuple
        The start and stop of each chunk, in MET. The last chunk includes the leap second, if there is one.
    """
    start_met, stop_met = day_span_met(day)
    return pairwise([*range(start_met, stop_met - 1, _CHUNK_S), stop_met])


def read_chunk(stream: EventStream, groups: Groups, start_met: int, stop_met: int) -> Recording:
    """Read the events that the search of one chunk needs.

    Parameters
    ----------
    stream
        The day's event files.
    groups
        The channel groups.
    start_met, stop_met
        The start and stop of the chunk, in whole seconds of MET.

    Returns
    -------
    Recording
        The chunk's events and `REACH_S` seconds on each side, for the margins, the background and the time slides.
    """
    return Recording(stream.packed_between(start_met - REACH_S, stop_met + REACH_S), groups)


def search_with_slides(
    search: ChunkSearch, recording: Recording, start_met: int, stop_met: int, slides: Slides, seed: int
) -> Iterator[Chunk]:
    """Yield a chunk's on-time result, and then the result of each time slide.

    The bursts that were found on-time are replaced with background before the detectors are shifted.
    """
    yield (on_time := search(recording, start_met, stop_met))
    if not slides.count or not len(on_time.searched):
        return
    # A trigger that comes from one detector alone (its SNR without that detector is below `burst_sigma`) is left in the
    # data, since the time slides are meant to count such noise.
    # `directed_only` marks a faint peak that only the search toward a source found. It is left in too.
    bursts = [
        (row["episode_start_met"], row["episode_stop_met"], cutout.exact.background_hz)
        for row, cutout in on_time.detections + on_time.in_margins
        if not row.get("directed_only")
        and (row["snr_without_best_detector"] is None or row["snr_without_best_detector"] >= slides.burst_sigma)
    ]
    for slide in range(1, slides.count + 1):
        offsets_s = draw_offsets_s(slides.spacing_s, generator(seed, "slide", search.day, slide))
        # This draws the simulated background that replaces the bursts.
        rng = generator(seed, "refill", start_met, slide)
        yield search(time_slid(recording, offsets_s, bursts, rng), start_met, stop_met, slide)


def _raised_thresholds(recording: Recording, searched: Intervals) -> list[RaisedThreshold]:
    """List the searched times in which a detector's energy threshold was raised."""
    return [
        RaisedThreshold(piece.detector, float(piece.edges_kev[0]), times)
        for piece in recording.pieces
        # `first_channel` is the lowest channel in use, which is zero unless the threshold was raised.
        if piece.first_channel and len(times := piece.live & searched)
    ]


def search_day(
    day: date,
    files: DayFiles,
    bank: Bank,
    keep_cutout: Callable[[CompactCutout], None],
    *,
    groups: Groups,
    settings: Search,
    slides: Slides,
    seed: int,
    within: Intervals | None = None,
    toward_source: TowardSource | None = None,
) -> DayResult:
    """Find the triggers of one day, on-time and in time slides.

    Parameters
    ----------
    day
        The UTC day.
    files
        The day's event and attitude files.
    bank
        The template bank.
    keep_cutout
        A function that stores a cut-out. It is called after each chunk, in the order of the detections, so that
        cut-outs do not accumulate in memory.
    groups
        The channel groups.
    settings, slides
        The config's sections `search` and `slides`.
    seed
        The run's seed, from which the time slides are drawn.
    within
        One interval of MET to which the search is restricted, or None for the whole day.
    toward_source
        The deeper search toward the config's `source`, or None for the blind (all-sky) search alone.

    Returns
    -------
    DayResult
        The detections and the live time.
    """
    if toward_source and settings.shortest_duration_s:
        log.warning("search.shortest_duration_s applies only to the blind search, not to the search toward the source")
    bad_files = BadFiles()
    attitude, stream = read_attitude(files.attitude, bad_files), EventStream(files.tte, bad_files)
    search = ChunkSearch(day, attitude, bank, settings, toward_source)
    # `saa_rises` are the times lost to a rising background near the South Atlantic Anomaly.
    rows, searched, saa_rises, time_slid_s = [], Intervals.of(), Intervals.of(), 0.0
    wanted, neighbours = Intervals.of(*day_span_met(day)), []
    raised: list[RaisedThreshold] = []
    histories: list[BackgroundHistory] = []
    if within is not None:
        wanted &= within
    for whole in chunk_spans(day):
        if not len(part := wanted & Intervals.of(*whole)):
            continue
        span = math.floor(part.starts[0]), math.ceil(part.stops[-1])
        recording = read_chunk(stream, groups, *span)
        for slide, chunk in enumerate(search_with_slides(search, recording, *span, slides, seed)):
            if slide:
                time_slid_s += chunk.searched.total_s
            else:
                searched, saa_rises = searched | chunk.searched, saa_rises | chunk.saa_rises
                histories += [chunk.history] if chunk.history else []
                raised += _raised_thresholds(recording, chunk.searched & wanted)
                neighbours += [row for row, _ in chunk.in_margins if not wanted.contains(row["met"])]
            for row, cutout in chunk.detections:
                rows.append(row)
                keep_cutout(cutout)
        # Otherwise the previous hour's events would stay in memory while the next hour's are read.
        del recording
        # The allocator keeps freed memory for reuse. This returns it to the operating system.
        release_freed_memory()
    livetime = livetime_row(day, wanted, searched & wanted, saa_rises, raised, stream, attitude, bad_files) | {
        "slid_livetime_s": time_slid_s
    }
    extra_columns = BackgroundHistory.columns(histories) | (toward_source.columns() if toward_source else {})
    return DayResult(rows, livetime, bad_files, neighbours, extra_columns)
