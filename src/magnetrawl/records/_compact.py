"""The stored form of a cut-out (the data around a trigger), which spares later stages from reading the archive.

Events near the trigger keep their times. To save space, the events further out are stored only as counts in time bins.

"Exact" events are those that keep their times. The good times are those at which a detector was recording. A detection
is a trigger's row in the search's table, and its boxcar is the time interval with its highest SNR.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from magnetrawl.gbm import CHANNELS, Events
from magnetrawl.records._boxcars import SHORT_BINS_PER_S, Boxcar
from magnetrawl.records._cutouts import LOCALIZED_WIDTHS, Cutout
from magnetrawl.stats import generator
from magnetrawl.tables import CUTOUTS, open_table, table_writer
from magnetrawl.timing import Intervals

_EDGE_MARGIN_S = 2e-6
"""Random times stay this far from the edges of their bin, and a time this close to an edge counts as on it. Stored
times are rounded to 1 µs.
"""
_ENCODINGS = {
    # Successive times differ little, so storing their differences takes a third of the space.
    "time_us.list.element": "DELTA_BINARY_PACKED",
    **{f"{name}.list.element": "BYTE_STREAM_SPLIT" for name in ("channel", "counts", "edges_kev", "background_hz")},
}


def _spread(
    live: Intervals, edges_met: np.ndarray, counts: np.ndarray, wanted: slice, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Draw a random time for each count in the `wanted` bins, and return the times (MET) and the channels.

    The times are uniform within the good time of each bin, so that the noise stays Poisson.
    """
    # Skip the random numbers of the earlier bins, so that a count gets the same time whichever bins are wanted.
    rng.random(counts[:, : wanted.start].sum())
    edges_met, counts = edges_met[wanted.start : wanted.stop + 1], counts[:, wanted]
    time_bin, channel = np.divmod(np.repeat(np.arange(counts.size), counts.T.ravel()), CHANNELS)
    # The times are drawn on a clock that runs only during the good times, and are then converted back to MET.
    elapsed_s = live.elapsed_s(edges_met)
    margin_s = np.minimum(_EDGE_MARGIN_S, np.diff(elapsed_s) / 2)
    first_s, length_s = elapsed_s[:-1] + margin_s, np.diff(elapsed_s) - 2 * margin_s
    drawn_s = first_s[time_bin] + length_s[time_bin] * rng.random(len(time_bin))
    before_s = live.elapsed_s(live.starts)
    interval = before_s.searchsorted(drawn_s, "right") - 1
    met = np.minimum(live.starts[interval] + (drawn_s - before_s[interval]), np.nextafter(live.stops, 0)[interval])
    return met, channel.astype(np.uint8)


@dataclass(frozen=True)
class CompactCutout:
    """A cut-out in which only the events near the trigger have times, and the others are counts in time bins."""

    exact: Cutout
    """The events that keep their times, with the good times of the whole cut-out."""
    bin_edges_s: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The edges of the time bins, relative to the trigger."""
    counts: dict[str, np.ndarray] = field(default_factory=dict)
    """The counts of the events that are not in `exact`, by detector, (channels, bins)."""

    def _rows(self) -> list[dict[str, Any]]:
        """Return the cut-out's rows of the table `CUTOUTS`, one for each detector."""
        met = self.exact.met
        return [
            {
                "trigger_id": self.exact.trigger_id,
                "detector": detector,
                "met": met,
                "time_us": np.rint((events.met - met) * 1e6).astype(np.int32),
                "channel": events.channel.astype(np.uint8, copy=False),
                "live_starts_s": events.live.starts - met,
                "live_stops_s": events.live.stops - met,
                "edges_kev": events.edges_kev,
                "background_hz": self.exact.background_hz[detector],
                "dead_time_s": events.dead_time_s,
                "overflow_dead_time_s": events.overflow_dead_time_s,
                "bin_edges_s": self.bin_edges_s,
                "counts": self.counts.get(detector, np.empty(0)).ravel().astype(np.int32),
            }
            for detector, events in self.exact.events.items()
        ]

    @classmethod
    def _of_rows(cls, rows: list[dict[str, Any]]) -> Self:
        """Rebuild a cut-out from its rows of the table `CUTOUTS`."""
        met, events, counts = rows[0]["met"], {}, {}
        for row in rows:
            live = Intervals.of(row["live_starts_s"], row["live_stops_s"]).shifted(met)
            dead_times_s = row["dead_time_s"], row["overflow_dead_time_s"]
            events[row["detector"]] = Events(
                row["detector"], met + row["time_us"] * 1e-6, row["channel"], live, row["edges_kev"], *dead_times_s
            )
            # Format version 1 has no bins.
            if len(row.get("counts", ())):
                counts[row["detector"]] = row["counts"].reshape(CHANNELS, -1)
        exact = Cutout(rows[0]["trigger_id"], met, events, {row["detector"]: row["background_hz"] for row in rows})
        return cls(exact, rows[0].get("bin_edges_s", np.empty(0)), counts)

    @property
    def binned_s(self) -> Intervals:
        """The intervals, relative to the trigger, whose events are stored only as counts."""
        if not self.counts:
            return Intervals.of()
        edges_met = self.exact.met + self.bin_edges_s
        has_events = (
            sum(np.diff(exact_events.met.searchsorted(edges_met)) for exact_events in self.exact.events.values()) > 0
        )
        has_counts = sum(counts.sum(0) for counts in self.counts.values()) > 0
        # The bin of exact events has events but no counts. A bin with neither is taken as binned.
        return Intervals.where(np.logical_or(has_counts, np.logical_not(has_events)), self.bin_edges_s)

    def splits_a_bin(self, times_s: np.ndarray) -> np.ndarray:
        """Return for each time (relative to the trigger) whether it lies inside a stored bin, and not on an edge."""
        edge_index = self.bin_edges_s.searchsorted([times_s - _EDGE_MARGIN_S, times_s + _EDGE_MARGIN_S])
        return self.binned_s.contains(times_s) & (edge_index[0] == edge_index[1])

    def counts_between(self, detector: str, channels: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
        """Return a detector's counts between these edges (relative to the trigger), summed over the mask `channels`.

        An edge inside a stored bin divides that bin's counts in proportion to good time.
        """
        events, met = self.exact.events[detector], self.exact.met
        cumulative = events.met[channels[events.channel]].searchsorted(met + edges_s).astype(float)
        if detector in self.counts:
            stored = np.append(0, np.cumsum(self.counts[detector][channels].sum(0)))
            wanted_s, stored_s = (events.live.elapsed_s(met + each) for each in (edges_s, self.bin_edges_s))
            cumulative += np.interp(wanted_s, stored_s, stored)
        return np.diff(cumulative)

    def spread_out(self, reach_s: float = np.inf) -> Cutout:
        """Return the events up to `reach_s` from the trigger, with a random time for each binned count."""
        events, edges_met = dict(self.exact.events), self.exact.met + self.bin_edges_s
        first, stop = self.bin_edges_s.searchsorted([-reach_s, reach_s])
        wanted = slice(max(first - 1, 0), stop)
        for detector, counts in self.counts.items():
            if counts[:, wanted].any():
                # The seed is fixed, so that every reading of a cut-out gives the same times.
                exact_events, rng = events[detector], generator(0, "spread", self.exact.trigger_id, detector)
                met, channel = _spread(exact_events.live, edges_met, counts, wanted, rng)
                met, channel = np.append(exact_events.met, met), np.append(exact_events.channel, channel)
                order = np.argsort(met, kind="stable")
                events[detector] = replace(exact_events, met=met[order], channel=channel[order])
        if np.isfinite(reach_s):
            events = {
                name: exact_events.between(self.exact.met - reach_s, self.exact.met + reach_s)
                for name, exact_events in events.items()
            }
        is_binned = sum(counts.sum(0) for counts in self.counts.values()) > 0
        bins_s = np.column_stack([self.bin_edges_s[:-1], self.bin_edges_s[1:]])
        return replace(self.exact, events=events, stored_bins_s=bins_s[np.flatnonzero(is_binned)])

    def unpacked(self) -> Cutout:
        """Return the cut-out as it would be after writing and reading it.

        Event times are rounded to microseconds, and binned counts get random times within their bins.
        """
        return self._of_rows(self._rows()).spread_out() if self.exact.events else self.exact


@contextmanager
def cutout_writer(path: str | Path) -> Iterator[Callable[[CompactCutout], None]]:
    """Open the table `CUTOUTS` for writing, as a context manager.

    Parameters
    ----------
    path
        The Parquet file to write.

    Yields
    ------
    callable
        A function that appends one cut-out, as a row group of its own.
    """
    options = {"use_dictionary": False, "column_encoding": _ENCODINGS, "write_statistics": False}
    with table_writer(path, CUTOUTS, **options) as append:
        yield lambda cutout: append(pa.Table.from_pylist(cutout._rows(), CUTOUTS.schema))


def _as_rows(table: pa.Table) -> list[dict[str, Any]]:
    """Convert a table to one dictionary per row, with lists as arrays. For so few rows, pandas would take longer than
    reading the file.
    """
    columns = (
        [cell.values.to_numpy() for cell in column] if pa.types.is_list(column.type) else column.to_pylist()
        for column in table.columns
    )
    return [dict(zip(table.column_names, row, strict=True)) for row in zip(*columns, strict=True)]


def _stored(path: str | Path, rows_of_detections: Iterable[int] | None) -> Iterator[CompactCutout]:
    """Yield the stored cut-outs of these rows of the day's detections, or of all rows for None."""
    with open_table(path) as file:
        for group in range(file.num_row_groups) if rows_of_detections is None else rows_of_detections:
            yield CompactCutout._of_rows(_as_rows(file.read_row_group(group)))


def read_compact_cutout(path: str | Path, row_of_detection: int) -> CompactCutout:
    """Read one cut-out as it is stored.

    Parameters
    ----------
    path
        A day's table `CUTOUTS`.
    row_of_detection
        The trigger's row number in that day's table `DETECTIONS`.

    Returns
    -------
    CompactCutout
        The cut-out, with its real events separate from its binned counts.
    """
    (stored,) = _stored(path, [row_of_detection])
    return stored


def read_cutouts(path: str | Path, rows_of_detections: Iterable[int] | None = None) -> Iterator[Cutout]:
    """Read cut-outs as events, one cut-out at a time.

    Parameters
    ----------
    path
        A day's table `CUTOUTS`.
    rows_of_detections
        The triggers' row numbers in that day's table `DETECTIONS`. None reads all of them in order.

    Yields
    ------
    Cutout
        Each cut-out, with random times for the events that were stored only as counts.
    """
    for stored in _stored(path, rows_of_detections):
        yield stored.spread_out()


def read_cutouts_to_localize(path: str | Path, durations_s: Iterable[float]) -> Iterator[Cutout]:
    """Read the part of each of a day's cut-outs that the localization uses.

    Parameters
    ----------
    path
        A day's table `CUTOUTS`.
    durations_s
        The boxcar duration of every detection of that day, in seconds.

    Yields
    ------
    Cutout
        The events within `LOCALIZED_WIDTHS` boxcar widths of each trigger, in the order of the detections.
    """
    for stored, duration_s in zip(_stored(path, None), durations_s, strict=True):
        # The boxcars below 3 ms are not rounded to whole milliseconds, so take the larger of the two possible widths.
        width_s = max(Boxcar.of(duration_s).width_s, Boxcar.of(duration_s, 1 / SHORT_BINS_PER_S).width_s)
        yield stored.spread_out(LOCALIZED_WIDTHS * width_s + _EDGE_MARGIN_S)
