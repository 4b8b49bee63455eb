"""The function `search_span`, which runs the workflow's search (paper Sec. 2.2) and vetoes on a span of time.

The vetoes are tests against instrumental artefacts. A trigger's cut-out is the events around it, and the bank is the
set of trial spectra and sky positions with which the search compares the counts. A trigger in a period of high
activity, such as a solar flare, is flagged by the rules of the config section `busy`.
"""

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
"""The span is limited because the events of all its triggers are kept in memory."""


class _SpanSearch:
    """The search of one span, which collects the results of each UTC day that the span overlaps."""

    def __init__(self, archive: str, span: Intervals, config: Config) -> None:
        self.archive, self.span, self.config = archive, span, config
        self.database = cached_database(config.gbm.response_database)
        self.groups = Groups(config.channels)
        self.bank = cached_bank(self.database, config.bank, self.groups, config.seed)
        self.cutouts: dict[str, Cutout] = {}
        self.days: list[DayResult] = []

    def _keep(self, cutout: CompactCutout) -> None:
        """Keep a trigger's cut-out in memory, where the workflow would write it to a file."""
        # `unpacked` gives the events as they would be read back from that file, so the results are those of a run.
        self.cutouts[cutout.exact.trigger_id] = cutout.unpacked()

    def add(self, day: date) -> None:
        """Search the part of the span that lies in this day."""
        part, config = self.span & Intervals.of(*day_span_met(day)), self.config
        if not len(part):
            return
        # The search needs the data within `REACH_S` of the span too, for its background.
        with files_of(self.archive, day, part.padded(REACH_S), config, self.database) as files:
            result = search_day(
                day,
                files,
                self.bank,
                self._keep,
                groups=self.groups,
                settings=config.search,
                # No time slides, the searches of time-shifted data that measure the noise.
                slides=Slides(count=0),
                seed=config.seed,
                within=part,
            )
        # Remove each damaged download from the cache, so that the next call fetches it again.
        for path in files.paths:
            if path.name in result.bad_files:
                forget_download(path)
        # Record, with the day's live time, which files the archive lacks or were skipped.
        self.days.append(result._replace(livetime=with_omissions(result.livetime, files.omissions)))

    @property
    def livetime_s(self) -> float:
        """The time that has been searched, summed over the days."""
        return sum(day.livetime["livetime_s"] for day in self.days)

    @property
    def note(self) -> str:
        """The days' notes on data that could not be searched, joined."""
        return "; ".join(day.livetime["note"] for day in self.days if day.livetime["note"])

    def triggers(self) -> Triggers:
        """Apply the vetoes and the high-activity flags, and return the triggers that lie within the span."""
        # The neighbours are the detections just outside the span, which may limit a trigger's fit interval.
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
    """Search a span of up to a day for bursts, as the workflow does.

    No time slides (searches with the detectors shifted in time, which measure the noise) are run, so the triggers have
    no p_astro (probability of being astrophysical), and faint ones may be noise. No results folder is needed or
    written.

    Parameters
    ----------
    start, stop
        The ends of the span. A time is in UTC, as a string, a `datetime` or an astropy `Time`. A string may also give
        Fermi's mission elapsed time or a GPS time, as in `"MET 609777269.4"` or `"GPS 1187008882.4"`.
    archive
        Where GBM's files are, as for the setting `gbm.archive`: a folder, the URL of a mirror, `"heasarc"` or
        `"simulated"`. From a server, only the files within 390 s of the span are fetched, and they are kept in the
        user's cache.
    settings
        Changes to the default settings, by config section, such as `{"search": {"threshold_sigma": 7}}`. The triggers
        keep these settings, and `localize` and `fit_burst` start from them.

    Returns
    -------
    Triggers
        The triggers that passed the vetoes, in order of time.

    Raises
    ------
    InputError
        If a time or a setting cannot be used, or no part of the span has the data and attitude to be searched.
    PassingError
        If a server or a disk fails.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> from datetime import timedelta
    >>> time = mt.open_results("results/demo").catalog["trigtime"][0]
    >>> margin = timedelta(seconds=0.5)
    >>> triggers = mt.search_span(time - margin, time + margin, archive="results/demo/simulated/gbm")
    >>> brightest = max(triggers, key=lambda trigger: trigger.snr)
    >>> abs(brightest.trigtime - time) < timedelta(seconds=0.1)
    True
    """
    start_met, stop_met = past_met("start", start), past_met("stop", stop)
    start_utc, stop_utc = utc_from_met(start_met), utc_from_met(stop_met)
    if stop_met <= start_met:
        raise InputError("stop", f"is {stop_utc:%F %T}: should be after start")
    if stop_utc - start_utc > _LONGEST_SPAN:
        raise InputError("stop", "is more than a day after start; search whole days with the workflow")
    config = with_changes(with_changes(parse_settings({}), settings), {"gbm": {"archive": archive}})
    archive_name = str(config.gbm.archive)
    check_gbm_archive(archive_name)

    with kernels():
        search = _SpanSearch(archive_name, Intervals.of(start_met, stop_met), config)
        for day in sorted({start_utc.date(), stop_utc.date()}):
            search.add(day)
    if not search.livetime_s:
        raise InputError(
            archive_name, f"nothing can be searched from {start_utc:%F %T} to {stop_utc:%F %T}: {search.note}"
        )
    return search.triggers()
