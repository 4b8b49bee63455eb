"""Collect the counts, attitude and working detectors for each image.

Each file is read once, and only the parts that the day's images may need stay in memory.

An exposure is that set of data for one image. An on-time image is made at a GBM trigger's time, and a background image
at an unrelated time. A draw is one attempt at a background image, in a randomly chosen file. A product is an event list
or a scaled map (each detector's counts, summed on board).
"""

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

_MIN_BACKGROUND_FRACTION = 0.1
"""If less than this fraction of a file's time lies outside the bursts, hot pixels are sought in the whole file."""


def _why_no_data(product: Product, wanted: Intervals) -> str:
    """Return the reason why a product has no live time in the requested interval."""
    if isinstance(product, Events):
        # These are times of lost events within the file's good time intervals (GTI).
        gaps = product.gaps
        lengths_s = (gaps.stops - gaps.starts)[(gaps.starts < wanted.stops[-1]) & (gaps.stops > wanted.starts[0])]
        if len(lengths_s):
            return f"the interval lies in a gap of {lengths_s.max():.2f} s in the events, which the GTI does not show"
    return "the interval lies outside the good times"


class Exposures:
    """The source of the exposures for one day's on-time and background images.

    `imaged` has the intervals of the triggers to image, and `bursts` the intervals that background images must avoid.
    Both are on Fermi's clock.
    """

    def __init__(
        self, read: Reader, auxiliary_files: AuxiliaryFiles, imaged: Intervals, bursts: Intervals, settings: BatImaging
    ) -> None:
        self._read, self._auxiliary_files, self._settings = read, auxiliary_files, settings
        self._imaged, self._bursts = imaged, bursts
        self._draws: dict[Path, list[Draw]] = defaultdict(list)
        self._starts_s: dict[Draw, float] = {}
        self._failed: dict[Draw, tuple[object, str]] = {}
        self._events: dict[Path, Events] = {}
        self._background_counts: dict[Path, np.ndarray] = {}
        self._maps: dict[Path, list[ScaledMap]] = {}

    def reserve(self, draws: list[Draw]) -> None:
        """Register background draws, so that their events will be kept. Call this before any events are read."""
        assert not self._events
        for draw in draws:
            self._draws[draw.file.path].append(draw)

    def events(self, file: BatFile) -> Events:
        """Return a file's events at the triggers and the reserved draws. The first call also draws the start times."""
        if file.path in self._events:
            return self._events[file.path]
        read = partial(read_events, settings=self._settings, clock=self._auxiliary_files.clock_offset_s)
        events = self._read(read, file.path)
        # Subtracting `clock_offset_s` converts times from Fermi's clock to Swift's.
        wanted = self._imaged.shifted(-events.clock_offset_s)
        free = events.live - self._bursts.shifted(-events.clock_offset_s)
        has_background_time = free.total_s >= _MIN_BACKGROUND_FRACTION * events.live.total_s
        # Hot pixels (noisy detectors) are sought in these counts. A burst would make the detectors it lights look hot.
        self._background_counts[file.path] = events.counts_in(free) if has_background_time else events.total_counts
        for draw in self._draws[file.path]:
            try:
                self._starts_s[draw] = draw.random_start_s(free, self._auxiliary_files)
            except InputError as error:
                # Only the arguments are stored, because the error's traceback would keep the whole file in memory.
                self._failed[draw] = error.args
            else:
                wanted |= Intervals.of(self._starts_s[draw], self._starts_s[draw] + draw.duration_s)
        # The margin `CONTEXT_S` is needed to recognize cosmic-ray showers at the ends of an image.
        self._events[file.path] = events.excerpt(wanted.padded(CONTEXT_S))
        return self._events[file.path]

    def _covers(self, scaled_map: ScaledMap, times_met: Intervals) -> bool:
        """Return True if a scaled map comes within `max_map_delay_s` of some times on Fermi's clock."""
        padded_span = scaled_map.live.shifted(scaled_map.clock_offset_s).padded(self._settings.max_map_delay_s)
        return len(padded_span & times_met) > 0

    def maps(self, file: BatFile, burst_met: Intervals) -> list[ScaledMap]:
        """Return the scaled maps of a file that cover a trigger's interval."""
        if file.path not in self._maps:
            maps = self._read(partial(read_scaled_maps, clock=self._auxiliary_files.clock_offset_s), file.path)
            kept = [scaled_map for scaled_map in maps if self._covers(scaled_map, self._imaged)]
            # The counts are copied, since they are views that would keep the whole file in memory.
            self._maps[file.path] = [
                replace(scaled_map, total_counts=np.array(scaled_map.total_counts, float)) for scaled_map in kept
            ]
        return [scaled_map for scaled_map in self._maps[file.path] if self._covers(scaled_map, burst_met)]

    def _exposure(self, file: BatFile, product: Product, wanted: Intervals) -> Exposure:
        """Build a product's exposure in an interval on Swift's clock, or raise an `InputError` that says why not."""
        live = product.live & wanted
        if not len(live):
            raise InputError(file.path, _why_no_data(product, wanted))
        start_s, stop_s = live.starts[0], live.stops[-1]
        attitude, attitude_file = self._auxiliary_files.steady(file, start_s, stop_s)
        working = self._auxiliary_files.working(file, attitude_file, product.total_counts, start_s)
        # Only an event list can be cleaned of cosmic-ray showers and of briefly noisy detectors.
        if isinstance(product, Events):
            counts, background = (
                cleaned_counts(product, live, working, self._settings),
                self._background_counts[file.path],
            )
        else:
            counts = background = product.total_counts
        # The flag says that Swift was off its target, not settled or in its safe mode.
        is_flagged = self._auxiliary_files.is_flagged(attitude_file, start_s, stop_s)
        return Exposure(
            product,
            start_s,
            stop_s,
            live.total_s,
            counts,
            background,
            working,
            attitude,
            attitude_file.path,
            is_flagged,
        )

    def relative_snr(self, product: Product, burst_met: Intervals) -> float:
        """Return a number proportional to the SNR that a faint burst of constant rate would have in this product."""
        burst = burst_met.shifted(-product.clock_offset_s)
        if isinstance(product, Events):
            return np.sqrt((product.live & burst).total_s)
        # A map cannot be cut to the burst, so the background of its whole length adds to the noise.
        return (product.live & burst.padded(self._settings.max_map_delay_s)).total_s / np.sqrt(product.live.total_s)

    def at_trigger(self, file: BatFile, burst_met: Intervals) -> Exposure | None:
        """Return a file's exposure at a trigger, or None if the file does not cover the trigger."""
        if file.kind == "scaled_map":
            best = max(
                self.maps(file, burst_met),
                key=lambda scaled_map: self.relative_snr(scaled_map, burst_met),
                default=None,
            )
            return self._exposure(file, best, best.live) if best else None
        assert file.span_s
        events = self.events(file)
        burst = burst_met.shifted(-events.clock_offset_s)
        return self._exposure(file, events, burst) if len(burst & Intervals.of(*file.span_s)) else None

    def at_random(self, draw: Draw, duration_s: float) -> Exposure:
        """Return the exposure of a background draw. `duration_s` must not exceed the duration that was reserved."""
        events = self.events(draw.file)
        if draw in self._failed:
            raise InputError(*self._failed[draw])
        return self._exposure(draw.file, events, Intervals.of(0, duration_s).shifted(self._starts_s[draw]))
