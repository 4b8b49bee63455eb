"""The search of one day, on time and slid, from a single read of its files."""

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
from magnetrawl.search.data import Raised, Recording, draw_offsets_s, livetime_row, slid
from magnetrawl.search.directed import TowardSource
from magnetrawl.search.scan import CONTEXT_S
from magnetrawl.stats import generator
from magnetrawl.timing import Intervals, day_span_met

_CHUNK_S = 900
REACH_S = CONTEXT_S + 2 * MARGIN_S
"""The search of a span reads this many seconds more on each side."""

log = logging.getLogger(__name__)


class DayResult(NamedTuple):
    """Rows of the tables `DETECTIONS` and `LIVETIME`, and the files that could not be used."""

    detections: list[dict[str, Any]]
    livetime: dict[str, Any]
    bad_files: BadFiles
    neighbours: list[dict[str, Any]]
    """On-time triggers just outside the time that was asked for."""
    extra_columns: dict[str, Any]
    """The further columns of `DAY_LIVETIME`."""


def chunk_spans(day: date) -> Iterator[tuple[int, int]]:
    """The last one takes the leap second, if there is one."""
    start_met, stop_met = day_span_met(day)
    return pairwise([*range(start_met, stop_met - 1, _CHUNK_S), stop_met])


def read_chunk(stream: EventStream, groups: Groups, start_met: int, stop_met: int) -> Recording:
    """A span with its margins, their context, and room for time slides."""
    return Recording(stream.packed_between(start_met - REACH_S, stop_met + REACH_S), groups)


def search_with_slides(
    search: ChunkSearch, recording: Recording, start_met: int, stop_met: int, slides: Slides, seed: int
) -> Iterator[Chunk]:
    """The on-time result, then that of each slide."""
    yield (on_time := search(recording, start_met, stop_met))
    if not slides.count or not len(on_time.searched):
        return
    # A trigger from one detector alone stays in: it is the kind of noise that slides are there to count.
    bursts = [
        (row["episode_start_met"], row["episode_stop_met"], cutout.exact.background_hz)
        for row, cutout in on_time.detections + on_time.in_margins
        if not row.get("directed_only")
        and (row["snr_without_best_detector"] is None or row["snr_without_best_detector"] >= slides.burst_sigma)
    ]
    for slide in range(1, slides.count + 1):
        offsets_s = draw_offsets_s(slides.spacing_s, generator(seed, "slide", search.day, slide))
        rng = generator(seed, "refill", start_met, slide)
        yield search(slid(recording, offsets_s, bursts, rng), start_met, stop_met, slide)


def _raised(recording: Recording, searched: Intervals) -> list[Raised]:
    return [
        Raised(piece.detector, float(piece.edges_kev[0]), times)
        for piece in recording.pieces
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
    """Find the day's triggers. Each one's cut-out is handed over as it is found, so that they never pile up.

    `within` restricts the search to one span of the day, in MET. `toward_source` adds the search toward a source.
    """
    if toward_source and settings.shortest_duration_s:
        log.warning("search.shortest_duration_s serves the blind search alone, not the deeper one toward the source")
    bad_files = BadFiles()
    attitude, stream = read_attitude(files.attitude, bad_files), EventStream(files.tte, bad_files)
    search = ChunkSearch(day, attitude, bank, settings, toward_source)
    rows, searched, ramps, slid_s = [], Intervals.of(), Intervals.of(), 0.0
    wanted, neighbours = Intervals.of(*day_span_met(day)), []
    raised: list[Raised] = []
    tracks: list[BackgroundHistory] = []
    if within is not None:
        wanted &= within
    for whole in chunk_spans(day):
        if not len(part := wanted & Intervals.of(*whole)):
            continue
        span = math.floor(part.starts[0]), math.ceil(part.stops[-1])
        recording = read_chunk(stream, groups, *span)
        for slide, chunk in enumerate(search_with_slides(search, recording, *span, slides, seed)):
            if slide:
                slid_s += chunk.searched.total_s
            else:
                searched, ramps = searched | chunk.searched, ramps | chunk.ramps
                tracks += [chunk.track] if chunk.track else []
                raised += _raised(recording, chunk.searched & wanted)
                neighbours += [row for row, _ in chunk.in_margins if not wanted.contains(row["met"])]
            for row, cutout in chunk.detections:
                rows.append(row)
                keep_cutout(cutout)
        # It would keep the last hour's events alive while the next are read.
        del recording
        release_freed_memory()
    livetime = livetime_row(day, wanted, searched & wanted, ramps, raised, stream, attitude, bad_files) | {
        "slid_livetime_s": slid_s
    }
    further = BackgroundHistory.columns(tracks) | (toward_source.columns() if toward_source else {})
    return DayResult(rows, livetime, bad_files, neighbours, further)
