"""Searching a span of time."""

from datetime import date, timedelta
from pathlib import Path

from magnetrawl.api.common import Settings, TimeLike, files_of, forget_download, kernels, past_met, with_changes
from magnetrawl.api.spans._triggers import Origin, Trigger, Triggers
from magnetrawl.config import Config, Slides, check_gbm_archive, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.records import CompactCutout, Cutout
from magnetrawl.search import REACH_S, DayResult, cached_bank, search_day, with_omissions
from magnetrawl.tables import DETECTIONS, TRIGGERS
from magnetrawl.timing import Intervals, day_span_met, in_leap_second, utc_from_met
from magnetrawl.triggers import apply_vetoes, flag_high_activity

_LONGEST_SPAN = timedelta(days=1)
"""Every trigger's events stay in memory."""


class _SpanSearch:
    """Gathers the results of each day that a span touches."""

    def __init__(self, archive: str, span: Intervals, config: Config) -> None:
        self.archive, self.span, self.config = archive, span, config
        self.database = cached_database(config.gbm.response_database)
        self.groups = Groups(config.channels)
        self.bank = cached_bank(self.database, config.bank, self.groups, config.seed)
        self.cutouts: dict[str, Cutout] = {}
        self.days: list[DayResult] = []

    def _keep(self, cutout: CompactCutout) -> None:
        self.cutouts[cutout.exact.trigger_id] = cutout.unpacked()

    def add(self, day: date) -> None:
        part, config = self.span & Intervals.of(*day_span_met(day)), self.config
        if not len(part):
            return
        with files_of(self.archive, day, part.padded(REACH_S), config, self.database) as files:
            result = search_day(
                day,
                files,
                self.bank,
                self._keep,
                groups=self.groups,
                settings=config.search,
                slides=Slides(count=0),
                seed=config.seed,
                within=part,
            )
        for path in files.paths:
            if path.name in result.bad_files:
                forget_download(path)
        self.days.append(result._replace(livetime=with_omissions(result.livetime, files.omissions)))

    @property
    def livetime_s(self) -> float:
        return sum(day.livetime["livetime_s"] for day in self.days)

    @property
    def note(self) -> str:
        return "; ".join(day.livetime["note"] for day in self.days if day.livetime["note"])

    def triggers(self) -> Triggers:
        rows = [row for day in self.days for row in day.detections + day.neighbours]
        detections = flag_high_activity(apply_vetoes(DETECTIONS.to_frame(rows), self.config.vetoes), self.config.busy)
        detections = detections.drop_duplicates("trigger_id").sort_values("met", ignore_index=True)
        origin = Origin(self.config, self.bank, detections)
        inside = detections[self.span.contains(detections["met"]) & detections["trigger_id"].isin(self.cutouts)]
        inside = inside.assign(in_leap_second=in_leap_second(inside["met"].to_numpy()))
        found = [Trigger._of(row, self.cutouts[row["trigger_id"]], origin) for row in inside.to_dict("records")]
        table = TRIGGERS.taken_from(inside[inside["veto"].isna()]).reset_index(drop=True)
        vetoed = tuple(trigger for trigger in found if trigger.veto)
        passed = tuple(trigger for trigger in found if not trigger.veto)
        return Triggers(table, vetoed, self.livetime_s, self.note, passed)


def search_span(start: TimeLike, stop: TimeLike, *, archive: str | Path, settings: Settings = None) -> Triggers:
    """Search a span of at most a day for bursts, as the workflow would, but without time slides.

    Parameters
    ----------
    start, stop
        UTC, as a string, a `datetime` or an astropy `Time`. A string may also be `MET 609777269.4` or `GPS …`.
    archive
        A folder of GBM files, the URL of a mirror, `heasarc` or `simulated`.
    settings
        Sections of a config, such as `{"search": {"threshold_sigma": 7}}`. The triggers keep them for later steps.

    Raises
    ------
    InputError
        If a time or a setting is impossible, or if no part of the span can be searched.
    PassingError
        If a server fails.
    """
    start_met, stop_met = past_met("start", start), past_met("stop", stop)
    start_utc, stop_utc = utc_from_met(start_met), utc_from_met(stop_met)
    if stop_met <= start_met:
        raise InputError("stop", f"is {stop_utc:%F %T}: should be after start")
    if stop_utc - start_utc > _LONGEST_SPAN:
        raise InputError("stop", "is more than a day after start; search whole days with the workflow")
    config = with_changes(with_changes(parse_settings({}), settings), {"gbm": {"archive": archive}})
    source = str(config.gbm.archive)
    check_gbm_archive(source)

    with kernels():
        search = _SpanSearch(source, Intervals.of(start_met, stop_met), config)
        for day in sorted({start_utc.date(), stop_utc.date()}):
            search.add(day)
    if not search.livetime_s:
        raise InputError(source, f"nothing can be searched from {start_utc:%F %T} to {stop_utc:%F %T}: {search.note}")
    return search.triggers()
