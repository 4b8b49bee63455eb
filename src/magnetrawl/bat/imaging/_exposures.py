"""Gathering what an image needs. Each file is read once, and only what the day's images may use is kept of it."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from magnetrawl.bat.files import (
    AuxiliaryFiles,
    BatFile,
    Events,
    Product,
    Reader,
    ScaledMap,
    read_events,
    read_scaled_maps,
)
from magnetrawl.bat.imaging._background import Draw
from magnetrawl.bat.imaging._cleaning import CONTEXT_S, cleaned_counts
from magnetrawl.bat.imaging._imager import Exposure
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.timing import Intervals

_MIN_QUIET_SHARE = 0.1
"""With less of a file's time outside the bursts, hot pixels are sought in all of it."""


def _why_no_data(product: Product, wanted: Intervals) -> str:
    if isinstance(product, Events):
        gaps = product.gaps
        lengths_s = (gaps.stops - gaps.starts)[(gaps.starts < wanted.stops[-1]) & (gaps.stops > wanted.starts[0])]
        if len(lengths_s):
            return f"the interval lies in a gap of {lengths_s.max():.2f} s in the events, which the GTI does not show"
    return "the interval lies outside the good times"


class Exposures:
    """`imaged` are the intervals of the triggers, and `bursts` those that the background avoids, on Fermi's clock."""

    def __init__(
        self, read: Reader, side_files: AuxiliaryFiles, imaged: Intervals, bursts: Intervals, settings: BatImaging
    ) -> None:
        self._read, self._side_files, self._settings = read, side_files, settings
        self._imaged, self._bursts = imaged, bursts
        self._draws: dict[Path, list[Draw]] = defaultdict(list)
        self._starts_s: dict[Draw, float] = {}
        self._failed: dict[Draw, tuple[object, str]] = {}
        self._events: dict[Path, Events] = {}
        self._quiet_counts: dict[Path, np.ndarray] = {}
        self._maps: dict[Path, list[ScaledMap]] = {}

    def reserve(self, draws: list[Draw]) -> None:
        """All must be announced before any events are read."""
        assert not self._events
        for draw in draws:
            self._draws[draw.file.path].append(draw)

    def events(self, file: BatFile) -> Events:
        """Those at the triggers and at the reserved draws."""
        if file.path in self._events:
            return self._events[file.path]
        read = partial(read_events, settings=self._settings, clock=self._side_files.clock_offset_s)
        events = self._read(read, file.path)
        wanted = self._imaged.shifted(-events.clock_offset_s)
        free = events.live - self._bursts.shifted(-events.clock_offset_s)
        has_quiet_time = free.total_s >= _MIN_QUIET_SHARE * events.live.total_s
        self._quiet_counts[file.path] = events.counts_in(free) if has_quiet_time else events.total_counts
        for draw in self._draws[file.path]:
            try:
                self._starts_s[draw] = draw.random_start_s(free, self._side_files)
            except InputError as error:
                # The error itself would keep this frame, and so the whole file, in memory.
                self._failed[draw] = error.args
            else:
                wanted |= Intervals.of(self._starts_s[draw], self._starts_s[draw] + draw.duration_s)
        self._events[file.path] = events.excerpt(wanted.padded(CONTEXT_S))
        return self._events[file.path]

    def _covers(self, scaled_map: ScaledMap, times_met: Intervals) -> bool:
        reach = scaled_map.live.shifted(scaled_map.clock_offset_s).padded(self._settings.max_map_delay_s)
        return len(reach & times_met) > 0

    def maps(self, file: BatFile, burst_met: Intervals) -> list[ScaledMap]:
        """Those of a file that cover a trigger."""
        if file.path not in self._maps:
            maps = self._read(partial(read_scaled_maps, clock=self._side_files.clock_offset_s), file.path)
            kept = [each for each in maps if self._covers(each, self._imaged)]
            self._maps[file.path] = [replace(each, total_counts=np.array(each.total_counts, float)) for each in kept]
        return [each for each in self._maps[file.path] if self._covers(each, burst_met)]

    def _exposure(self, file: BatFile, product: Product, wanted: Intervals) -> Exposure:
        live = product.live & wanted
        if not len(live):
            raise InputError(file.path, _why_no_data(product, wanted))
        start_s, stop_s = live.starts[0], live.stops[-1]
        attitude, attitude_file = self._side_files.steady(file, start_s, stop_s)
        working = self._side_files.working(file, attitude_file, product.total_counts, start_s)
        if isinstance(product, Events):
            counts, quiet = cleaned_counts(product, live, working, self._settings), self._quiet_counts[file.path]
        else:
            counts = quiet = product.total_counts
        is_flagged = self._side_files.is_flagged(attitude_file, start_s, stop_s)
        return Exposure(
            product, start_s, stop_s, live.total_s, counts, quiet, working, attitude, attitude_file.path, is_flagged
        )

    def promise(self, product: Product, burst_met: Intervals) -> float:
        """In proportion to the SNR that a faint, flat burst would have."""
        burst = burst_met.shifted(-product.clock_offset_s)
        if isinstance(product, Events):
            return np.sqrt((product.live & burst).total_s)
        return (product.live & burst.padded(self._settings.max_map_delay_s)).total_s / np.sqrt(product.live.total_s)

    def at_trigger(self, file: BatFile, burst_met: Intervals) -> Exposure | None:
        """None if the file is of another time."""
        if file.kind == "scaled_map":
            best = max(self.maps(file, burst_met), key=lambda each: self.promise(each, burst_met), default=None)
            return self._exposure(file, best, best.live) if best else None
        assert file.span_s
        events = self.events(file)
        burst = burst_met.shifted(-events.clock_offset_s)
        return self._exposure(file, events, burst) if len(burst & Intervals.of(*file.span_s)) else None

    def at_random(self, draw: Draw, duration_s: float) -> Exposure:
        """For no longer than was reserved."""
        events = self.events(draw.file)
        if draw in self._failed:
            raise InputError(*self._failed[draw])
        return self._exposure(draw.file, events, Intervals.of(0, duration_s).shifted(self._starts_s[draw]))
