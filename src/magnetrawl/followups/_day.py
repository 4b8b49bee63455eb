"""All of a day's windows, from one pass through its files."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from magnetrawl.config import Config
from magnetrawl.files import BadFiles
from magnetrawl.followups.requests import DayWindow
from magnetrawl.followups.results import by_significance
from magnetrawl.followups.scan import READ_MARGIN_S, SECTION_S, Batch, Scan, Section, answering_event
from magnetrawl.followups.upper_limits import Sensitivity
from magnetrawl.followups.windows import Event, Watch
from magnetrawl.gbm import Attitude, Database, DayFiles, EventStream, Groups, Omissions, read_attitude
from magnetrawl.records import Bank
from magnetrawl.search import ChunkSearch, DirectedTemplates, Recording
from magnetrawl.timing import Intervals, day_span_met, utc_text

if TYPE_CHECKING:
    from magnetrawl.followups.windows import BurstSource, Describer

_SECTIONS_READ_AT_ONCE = 8
_MOST_TIMES, _MOST_SKY_TIMES = 24, 8
"""At which the sensitivity of a long window is kept, for each day."""
_MOST_LIKE_WINDOWS_KEPT = 2000
_MOST_VETOES_NAMED = 3
_SAA_REACH_S = 60
_NO_OMISSIONS = Omissions()

log = logging.getLogger(__name__)


class DayResults(NamedTuple):
    """Rows of the tables `FOLLOWUP_PARTS` and `FOLLOWUP_EVENTS`, and the files that could not be used."""

    day_windows: list[dict[str, Any]]
    candidates: list[dict[str, Any]]
    bad_files: BadFiles
    sources: dict[tuple[str, float], "BurstSource"]
    """By its `key` and `met`, what a burst's files are made from. Only those that may answer a question are kept."""


def _why_not_searched(watch: Watch, attitude: Attitude, bad_files: BadFiles, omissions: Omissions) -> str | None:
    """Of the time that was neither searched nor behind the Earth, the greatest part's cause."""
    lost = watch.window - watch.searched - watch.occulted
    if lost.total_s <= 0.01 * watch.window.total_s:
        return None
    unrecorded = lost - watch.recorded
    in_saa = unrecorded & attitude.saa.padded(_SAA_REACH_S)
    causes = {
        "GBM was off in the South Atlantic Anomaly": in_saa,
        omissions.lacking or "there are no TTE data of that time": unrecorded - in_saa,
        "there is no attitude (poshist or trigdat)": (lost & watch.recorded) - attitude.known,
        "there are too few data around it for a background": lost & watch.recorded & attitude.known,
    }
    cause = max(causes, key=lambda each: causes[each].total_s)
    faults = [f"{name}: {fault}" for name, fault in sorted(bad_files.items())[:2]]
    return "; ".join(filter(None, [cause, omissions.skipped, *faults]))


def _vetoes_text(watch: Watch) -> str | None:
    loudest = sorted(watch.vetoed, key=lambda each: -each.event.snr)[:_MOST_VETOES_NAMED]
    named = [f"{veto}, SNR {event.snr:.1f}, at {utc_text(event.met).split()[1]}" for event, veto in loudest]
    more = len(watch.vetoed) - len(loudest)
    return "; ".join([*named, f"and {more} more"] if more else named) or None


class DaySearch:
    """Searches one day after another, keeping the responses and what the fits have compiled."""

    def __init__(self, database: Database, bank: Bank, config: Config) -> None:
        self._database, self._bank, self._config = database, bank, config
        self._groups = Groups(config.channels)
        self._directed = DirectedTemplates(database, self._groups)

    @cached_property
    def _describe(self) -> "Describer":
        from magnetrawl.followups.windows import Describer  # Most windows hold nothing, and are spared this.

        return Describer(self._database, self._bank, self._groups, self._config)

    def _divided(self, event: Event, watch: Watch) -> list[Event]:
        """Give the sides of an event that lie in the window if they are two sources' bursts, and else the event."""
        inside = [side for side in event.sides if len(side.boxcar & watch.window)]
        if not inside or not all(watch.is_significant(side.ranking_snr) for side in event.sides):
            return [event]
        assert watch.part.direction is not None
        return inside if self._describe.are_two_sources(event.sides, watch.part.direction) else [event]

    def _event_rows(self, watch: Watch) -> list[dict[str, Any]]:
        """The loudest event, and every other that is significant. A burst across two sections counts once."""
        rows: list[dict[str, Any]] = []
        taken = Intervals.of()
        events = [each for event in watch.events for each in self._divided(event, watch)]
        for event in sorted(events, key=lambda each: -each.ranking_snr):
            is_significant = watch.is_significant(event.ranking_snr)
            if rows and (not is_significant or len(event.episode & taken)):
                continue
            taken |= event.episode
            chance = watch.chance(event.ranking_snr)
            row = {
                "key": watch.part.key,
                "met": event.met,
                "duration": event.duration_s,
                "snr": event.snr,
                "trigger_id": event.trigger_id,
                "ranking_snr": event.ranking_snr,
                "boxcar_snr": event.boxcar_snr,
                "false_alarms_per_day": 86400 * chance.expected / watch.like_s,
                "noise_from": chance.basis,
                "own_bursts": len(watch.transients & event.emission),
            }
            if is_significant and event.detection:
                row |= self._describe(event, watch.part) | {"is_blended": event.is_side}
            rows.append(row)
        return rows

    def _part_row(self, day: date, watch: Watch, lost_to: str | None) -> dict[str, Any]:
        nearby_bursts, nearby_s = watch.nearby()
        row = {
            "key": watch.part.key,
            "day": day,
            "searched_s": watch.searched.total_s,
            "occulted_s": watch.occulted.total_s,
            "doubtful_snr": watch.doubtful_snr(),
            "air_transmission": watch.air_transmission(),
            "lost_to": lost_to,
            "vetoed": _vetoes_text(watch),
            "n_like_windows": len(watch.like_windows),
            "like_window_s": watch.like_s,
            "like_windows": np.sort(watch.like_windows)[::-1][:_MOST_LIKE_WINDOWS_KEPT],
            "nearby_bursts": nearby_bursts,
            "nearby_s": nearby_s,
        }
        if watch.sensitivity:
            most = _MOST_SKY_TIMES if watch.part.direction is None else _MOST_TIMES
            row |= Sensitivity.joined(watch.sensitivity).thinned(most).columns()
        return row | watch.light_curve.columns() | watch.stack_series.columns()

    def _sections(self, numbers: list[int], stream: EventStream, search: ChunkSearch) -> Iterator[Section]:
        """Read the sections with these numbers, which are in order, a few at a time."""
        for place, together in groupby(numbers, lambda number: number // _SECTIONS_READ_AT_ONCE):
            starts_met = [number * SECTION_S for number in together]
            first_met, stop_met = np.array([place, place + 1]) * _SECTIONS_READ_AT_ONCE * SECTION_S
            recording = Recording(stream.between(first_met - READ_MARGIN_S, stop_met + READ_MARGIN_S), self._groups)
            batch = Batch(starts_met[0], starts_met[-1] + SECTION_S, recording, search)
            yield from (Section(start_met, batch, self._directed, self._config) for start_met in starts_met)

    def search_stream(
        self,
        day: date,
        parts: list[DayWindow],
        stream: EventStream,
        attitude: Attitude,
        bad_files: BadFiles,
        omissions: Omissions = _NO_OMISSIONS,
    ) -> DayResults:
        """For events and an attitude that are already open."""
        if self._config.search.shortest_duration_s:
            log.warning("follow-ups do not use search.shortest_duration_s: their SNRs and limits are of longer boxcars")
        watches = [Watch(part, Intervals.of(*day_span_met(day)), self._config) for part in parts]
        watches_of = defaultdict(list)
        for watch in (each for each in watches if len(each.window)):
            for number in range(int(watch.reach.starts[0] // SECTION_S), int(watch.reach.stops[0] // SECTION_S) + 1):
                watches_of[number].append(watch)
        search = ChunkSearch(day, attitude, self._bank, self._config.search)
        for section in self._sections(sorted(watches_of), stream, search):
            scan, number = None, section.start_met // SECTION_S
            # Windows toward one position come together, so that they share its scan.
            for watch in sorted(watches_of[number], key=lambda each: each.part.key.split(maxsplit=2)[2]):
                if scan is None or not np.array_equal(scan.direction, watch.part.direction):  # type: ignore[arg-type]
                    scan = Scan(section, watch.part.direction)
                watch.add(scan)
        rows = [self._part_row(day, each, _why_not_searched(each, attitude, bad_files, omissions)) for each in watches]
        events = []
        sources: dict[tuple[str, float], BurstSource] = {}
        for watch in watches:
            own = sorted(self._event_rows(watch), key=by_significance)
            answering = answering_event(own, watch.part.direction) if own else None
            for row in own:
                if (source := row.pop("source", None)) and (row is own[0] or row is answering):
                    sources[watch.part.key, row["met"]] = source
                events.append(row | {"day": day})
        return DayResults(rows, events, bad_files, sources)

    def __call__(self, day: date, parts: list[DayWindow], files: DayFiles) -> DayResults:
        """Search some parts of a day in its files. A bad file costs only its own data."""
        bad_files = BadFiles()
        attitude, stream = read_attitude(files.attitude, bad_files), EventStream(files.tte, bad_files)
        return self.search_stream(day, parts, stream, attitude, bad_files, files.omissions)
