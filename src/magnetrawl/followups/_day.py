"""Search all of a day's on-source windows in one pass through that day's GBM files.

The output is the day's rows of two intermediate tables, which `results` later joins into one result for each request.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. The columns call the latter `like_windows`. A candidate is a peak of the SNR, and
its two sides are its earlier and later part, which may be bursts of different sources. A data chunk is 128 s of events,
and a scan is its search toward one position or over the whole sky.
"""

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
from magnetrawl.followups.scan import CHUNK_S, READ_MARGIN_S, Chunk, ChunkBatch, Scan, reported_candidate
from magnetrawl.followups.upper_limits import Sensitivity
from magnetrawl.followups.windows import Candidate, WindowSearch
from magnetrawl.gbm import Attitude, Database, DayFiles, EventStream, Groups, Omissions, read_attitude
from magnetrawl.records import Bank
from magnetrawl.search import ChunkSearch, DirectedTemplates, Recording
from magnetrawl.timing import Intervals, day_span_met, utc_text

if TYPE_CHECKING:
    from magnetrawl.followups.windows import BurstSource, Describer

_CHUNKS_PER_BATCH = 8
"""This many consecutive data chunks are read together, and share one background estimate."""
_MAX_SENSITIVITY_TIMES, _MAX_SKY_SENSITIVITY_TIMES = 24, 8
"""The most times a day at which a window's sensitivity is stored: toward a position, and for the whole sky."""
_MAX_STORED_OFF_SOURCE_SNRS = 2000
_MAX_VETOES_NAMED = 3
_SAA_REACH_S = 60
"""Missing data within this time of a passage through the South Atlantic Anomaly (SAA) are blamed on that passage."""
_NO_OMISSIONS = Omissions()

log = logging.getLogger(__name__)


class DayResults(NamedTuple):
    """What the search of one day's on-source windows found."""

    day_windows: list[dict[str, Any]]
    """The rows of `FOLLOWUP_PARTS`, one for each window."""
    candidates: list[dict[str, Any]]
    """The rows of `FOLLOWUP_EVENTS`, one for each listed candidate."""
    bad_files: BadFiles
    """The files that could not be used, each with the reason."""
    sources: dict[tuple[str, float], "BurstSource"]
    """The data for writing a burst's sky map and spectra, by the burst's `key` and `met`.

    They are kept only for the bursts that may become a request's reported burst.
    """


def _why_not_searched(
    window_search: WindowSearch, attitude: Attitude, bad_files: BadFiles, omissions: Omissions
) -> str | None:
    """Return the main reason why part of a window was not searched, or None if at most 1% of it was lost.

    Time during which the Earth hid the position does not count as lost.
    """
    lost = window_search.window - window_search.searched - window_search.occulted
    if lost.total_s <= 0.01 * window_search.window.total_s:
        return None
    unrecorded = lost - window_search.recorded
    in_saa = unrecorded & attitude.saa.padded(_SAA_REACH_S)
    # `omissions` has texts that say which files the archive lacks, and which were skipped for their names.
    causes = {
        "GBM was off in the South Atlantic Anomaly": in_saa,
        omissions.lacking or "there are no TTE data of that time": unrecorded - in_saa,
        "there is no attitude (poshist or trigdat)": (lost & window_search.recorded) - attitude.known,
        "there are too few data around it for a background": lost & window_search.recorded & attitude.known,
    }
    cause = max(causes, key=lambda text: causes[text].total_s)
    file_errors = [f"{name}: {fault}" for name, fault in sorted(bad_files.items())[:2]]
    return "; ".join(filter(None, [cause, omissions.skipped, *file_errors]))


def _vetoes_text(window_search: WindowSearch) -> str | None:
    """List a window's highest-SNR vetoed candidates in words, or return None if none was vetoed."""
    strongest = sorted(window_search.vetoed, key=lambda vetoed: -vetoed.candidate.snr)[:_MAX_VETOES_NAMED]
    named = [
        f"{veto}, SNR {candidate.snr:.1f}, at {utc_text(candidate.met).split()[1]}" for candidate, veto in strongest
    ]
    more = len(window_search.vetoed) - len(strongest)
    return "; ".join([*named, f"and {more} more"] if more else named) or None


class DaySearch:
    """Searches the on-source windows of one day after another, reusing the responses and the compiled fits.

    Parameters
    ----------
    database
        GBM's response database.
    bank
        The blind search's template bank.
    config
        The run's settings.
    """

    def __init__(self, database: Database, bank: Bank, config: Config) -> None:
        self._database, self._bank, self._config = database, bank, config
        self._groups = Groups(config.channels)
        self._directed = DirectedTemplates(database, self._groups)

    @cached_property
    def _describe(self) -> "Describer":
        """The object that localizes and fits significant candidates, built when it is first needed."""
        from magnetrawl.followups.windows import Describer  # A slow import, which most windows never need.

        return Describer(self._database, self._bank, self._groups, self._config)

    def _split_between_sources(self, candidate: Candidate, window_search: WindowSearch) -> list[Candidate]:
        """Return a candidate's sides in the window if they are bursts of two sources, and else the candidate."""
        inside = [side for side in candidate.sides if len(side.boxcar & window_search.window)]
        if not inside or not all(window_search.is_significant(side.ranking_snr) for side in candidate.sides):
            return [candidate]
        assert window_search.day_window.direction is not None
        return (
            inside
            if self._describe.are_two_sources(candidate.sides, window_search.day_window.direction)
            else [candidate]
        )

    def _candidate_rows(self, window_search: WindowSearch) -> list[dict[str, Any]]:
        """Return rows of `FOLLOWUP_EVENTS` for a window's best candidate and every other significant one.

        A burst that was found in two neighbouring data chunks is listed once.
        """
        rows: list[dict[str, Any]] = []
        taken = Intervals.of()
        candidates = [
            part
            for candidate in window_search.candidates
            for part in self._split_between_sources(candidate, window_search)
        ]
        for candidate in sorted(candidates, key=lambda part: -part.ranking_snr):
            is_significant = window_search.is_significant(candidate.ranking_snr)
            # The best candidate is always listed. Another must be significant, and overlap none that is listed already.
            if rows and (not is_significant or len(candidate.emission & taken)):
                continue
            taken |= candidate.emission
            false_alarms = window_search.false_alarms(candidate.ranking_snr)
            row = {
                "key": window_search.day_window.key,
                "met": candidate.met,
                "duration": candidate.duration_s,
                "snr": candidate.snr,
                "trigger_id": candidate.trigger_id,
                "ranking_snr": candidate.ranking_snr,
                "boxcar_snr": candidate.boxcar_snr,
                "false_alarms_per_day": 86400 * false_alarms.expected / window_search.off_source_s,
                "noise_from": false_alarms.basis,
                # How many of the transients counted in `nearby_bursts` are this candidate itself.
                "own_bursts": len(window_search.transients & candidate.trigger_emission),
            }
            # `detection` has the events around the candidate, which the localization and the fit need.
            if is_significant and candidate.detection:
                row |= self._describe(candidate, window_search.day_window) | {"is_blended": candidate.is_side}
            rows.append(row)
        return rows

    def _window_row(self, day: date, window_search: WindowSearch, lost_to: str | None) -> dict[str, Any]:
        """Return a window's row of `FOLLOWUP_PARTS`. `lost_to` says why part of it was not searched."""
        # The number of unvetoed triggers in and around the window, and the time over which they were counted.
        nearby_bursts, nearby_s = window_search.nearby()
        row = {
            "key": window_search.day_window.key,
            "day": day,
            "searched_s": window_search.searched.total_s,
            "occulted_s": window_search.occulted.total_s,
            # The highest SNR of a vetoed candidate that may be a faint real burst. The upper limits allow for it.
            "doubtful_snr": window_search.doubtful_snr(),
            "air_transmission": window_search.atmospheric_transmission(),
            "lost_to": lost_to,
            "vetoed": _vetoes_text(window_search),
            "n_like_windows": len(window_search.off_source_snrs),
            "like_window_s": window_search.off_source_s,
            "like_windows": np.sort(window_search.off_source_snrs)[::-1][:_MAX_STORED_OFF_SOURCE_SNRS],
            "nearby_bursts": nearby_bursts,
            "nearby_s": nearby_s,
        }
        if window_search.sensitivity:
            max_times = (
                _MAX_SKY_SENSITIVITY_TIMES if window_search.day_window.direction is None else _MAX_SENSITIVITY_TIMES
            )
            row |= Sensitivity.joined(window_search.sensitivity).thinned(max_times).columns()
        return row | window_search.light_curve.columns() | window_search.stack_series.columns()

    def _chunks(self, numbers: list[int], stream: EventStream, search: ChunkSearch) -> Iterator[Chunk]:
        """Yield the data chunks with the given ascending numbers, reading their events one batch at a time."""
        for batch_number, together in groupby(numbers, lambda number: number // _CHUNKS_PER_BATCH):
            starts_met = [number * CHUNK_S for number in together]
            first_met, stop_met = np.array([batch_number, batch_number + 1]) * _CHUNKS_PER_BATCH * CHUNK_S
            recording = Recording(stream.between(first_met - READ_MARGIN_S, stop_met + READ_MARGIN_S), self._groups)
            batch = ChunkBatch(starts_met[0], starts_met[-1] + CHUNK_S, recording, search)
            yield from (Chunk(start_met, batch, self._directed, self._config) for start_met in starts_met)

    def search_stream(
        self,
        day: date,
        day_windows: list[DayWindow],
        stream: EventStream,
        attitude: Attitude,
        bad_files: BadFiles,
        omissions: Omissions = _NO_OMISSIONS,
    ) -> DayResults:
        """Search a day's on-source windows in an event stream and an attitude that are already open."""
        if self._config.search.shortest_duration_s:
            log.warning("follow-ups do not use search.shortest_duration_s: their SNRs and limits are of longer boxcars")
        window_searches = [
            WindowSearch(day_window, Intervals.of(*day_span_met(day)), self._config) for day_window in day_windows
        ]
        searches_by_chunk = defaultdict(list)
        for window_search in (window_search for window_search in window_searches if len(window_search.window)):
            # `reach` is the on-source window together with the time around it that supplies the off-source windows.
            for number in range(
                int(window_search.reach.starts[0] // CHUNK_S), int(window_search.reach.stops[0] // CHUNK_S) + 1
            ):
                searches_by_chunk[number].append(window_search)
        search = ChunkSearch(day, attitude, self._bank, self._config.search)
        for chunk in self._chunks(sorted(searches_by_chunk), stream, search):
            scan, number = None, chunk.start_met // CHUNK_S
            # Sorting by position lets consecutive windows toward the same position share one scan.
            for window_search in sorted(
                searches_by_chunk[number], key=lambda window_search: window_search.day_window.key.split(maxsplit=2)[2]
            ):
                if scan is None or not np.array_equal(scan.direction, window_search.day_window.direction):  # type: ignore[arg-type]
                    scan = Scan(chunk, window_search.day_window.direction)
                window_search.add(scan)
        rows = [
            self._window_row(day, window_search, _why_not_searched(window_search, attitude, bad_files, omissions))
            for window_search in window_searches
        ]
        candidates = []
        sources: dict[tuple[str, float], BurstSource] = {}
        for window_search in window_searches:
            window_candidates = sorted(self._candidate_rows(window_search), key=by_significance)
            # The most significant candidate is reported, unless it came from elsewhere and another from the position.
            reported = (
                reported_candidate(window_candidates, window_search.day_window.direction) if window_candidates else None
            )
            for row in window_candidates:
                if (source := row.pop("source", None)) and (row is window_candidates[0] or row is reported):
                    sources[window_search.day_window.key, row["met"]] = source
                candidates.append(row | {"day": day})
        return DayResults(rows, candidates, bad_files, sources)

    def __call__(self, day: date, day_windows: list[DayWindow], files: DayFiles) -> DayResults:
        """Search a day's on-source windows in its files. A bad file is skipped, and the others are still used."""
        bad_files = BadFiles()
        attitude, stream = read_attitude(files.attitude, bad_files), EventStream(files.tte, bad_files)
        return self.search_stream(day, day_windows, stream, attitude, bad_files, files.omissions)
