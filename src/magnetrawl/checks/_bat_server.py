"""Check a BAT archive on a server: its observations, event dumps, trend maps, calibration files and timeline.

A failed trigger is an on-board BAT trigger whose image showed no source. Its photons (an event dump) are stored under
`tdrss`, and its scaled map (each detector's counts in one time interval) under `trend`. The timeline is the log of
Swift's pointings, and CALDB is the calibration database.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from magnetrawl.bat import LONGEST_OBSERVATION, Archive, Calibration, kind_of, newest_calibration
from magnetrawl.checks._bat_files import CALIBRATION_KINDS, OBSERVATION_KINDS, read_kind, subject_of
from magnetrawl.checks._running import Check, Outcome, failure, note
from magnetrawl.config import Config
from magnetrawl.download import Server, files_of, name_of, observations_of, timeline, trend_maps_of
from magnetrawl.timing import day_span_met, is_recent

_MAX_FOLDERS_TRIED = 12
_TIMELINE_SPAN_S = 6 * 3600
_CALDB = "caldb/data/swift/bat/bcf/"
_MIRROR_ADVICE = (
    "Complete the mirror, or set bat.archive to heasarc. If HEASARC also lacks the data, please report this"
)


@dataclass(frozen=True)
class RemoteBat:
    """The checks of one server's BAT data on a run's days. Each public method performs one check."""

    server: Server
    config: Config
    days: Sequence[date]

    @property
    def _has_arrived(self) -> bool:
        """Whether the run's first day is old enough that its data should be in the archive."""
        return not is_recent(self.days[0], self.config.downloads.bat_arrival_days)

    def _month_in(self, root: str) -> str | None:
        """Return the first of the run's months that has a subfolder in `root`, or None.

        The previous month is tried last, because an observation may have begun before the run's first day.
        """
        listed = {name_of(url) for url in self.server.listing(root)}
        months = (f"{day:%Y_%m}" for day in (*self.days, self.days[0] - LONGEST_OBSERVATION))
        return next((month for month in months if month in listed), None)

    def _missing_data(self, text: str) -> Outcome:
        """Report missing data as a failure at HEASARC once they should have arrived, and otherwise as a note.

        HEASARC has every kind of file in every month, whereas a mirror may have only the files that some bursts need.
        """
        # `nasa-heasarc` is the name of HEASARC's own S3 bucket.
        is_complete = self.server.is_heasarc or "nasa-heasarc" in self.server.root
        return failure(text) if is_complete and self._has_arrived else note(text)

    def _observation_file(self, observations: list[str], kind: str) -> Outcome:
        """Look for a file of the given kind in a few of the observations, and read the first that is found."""
        # Event files and scaled maps are mostly in the observations of on-board triggers, whose ids end in 000.
        is_of_triggers = kind in ("events", "scaled_map")
        tried = sorted(observations, key=lambda url: url.endswith("000/") != is_of_triggers)[:_MAX_FOLDERS_TRIED]
        for observation in tried:
            if urls := files_of(self.server, observation, kind):
                return read_kind(self.server, urls[0], kind)
        text = f"no file of this kind in the {len(tried)} observations tried, such as {tried[0]}"
        # Many observations have no events or scaled maps, but the other kinds of file should be common.
        return note(text) if is_of_triggers else failure(text)

    def observations(self) -> Outcome:
        """List the observations of one of the run's months, and go on to check one file of each kind."""
        root = self.server.folder("swift/data/obs/")
        month = self._month_in(root)
        # This call also raises an error if the server has no swift/data/obs/.
        observations = observations_of(self.server, month or f"{self.days[0]:%Y_%m}")
        if not observations:
            text = f"{root} has no observations from {self.days[0]} to {self.days[-1]}"
            return failure(text) if self._has_arrived else note(f"{text} yet", "Check an earlier day to test the files")
        checks = [
            Check(subject_of(kind), partial(self._observation_file, observations, kind), _MIRROR_ADVICE)
            for kind in OBSERVATION_KINDS
        ]
        return Outcome(f"{len(observations):,} observations in {root}{month}/", next_checks=checks)

    def dumps(self) -> Outcome:
        """Read one event file from swift/data/tdrss/, where the event dumps of BAT's failed triggers are stored."""
        if not (root := self.server.tree("swift/data/tdrss/")):
            return failure("there is no swift/data/tdrss/, so the events of failed triggers would be missed")
        if not (month := self._month_in(root)):
            return self._missing_data(f"{root} has none of the run's months")
        folders = [url for url in self.server.listing(f"{root}{month}/") if url.endswith("/")]
        tried = folders[:: max(len(folders) // _MAX_FOLDERS_TRIED, 1)]
        for folder in tried:
            for url in self.server.listing(folder):
                if kind_of(name_of(url)) == "events":
                    return read_kind(self.server, url, "events")
        return self._missing_data(f"no event files in the {len(tried)} folders tried in {root}{month}/")

    def trend(self) -> Outcome:
        """Read one scaled map from swift/data/trend/, where the maps of BAT's failed triggers are stored."""
        if not (root := self.server.tree("swift/data/trend/")):
            return failure("there is no swift/data/trend/, so the scaled maps of failed triggers would be missed")
        if not (month := self._month_in(root)):
            return self._missing_data(f"{root} has none of the run's months")
        with TemporaryDirectory() as index_folder:
            maps = trend_maps_of(self.server, month, Path(index_folder))
        if not maps:
            return self._missing_data(f"no scaled maps in {root}{month}/bat/")
        return read_kind(self.server, maps[0], "scaled_map")

    def calibration(self, kind: str) -> Outcome:
        """Read a calibration file: the one named in the config, or else the server's newest, or else that of $CALDB."""
        if named := getattr(self.config.bat, kind):
            return read_kind(None, named, kind)
        listed = self.server.listing(self.server.folder(_CALDB))
        offered = {Path(name_of(url)): url for url in listed if kind_of(name_of(url)) == kind}
        if newest := newest_calibration(offered):
            return read_kind(self.server, offered[newest], kind)
        # With no named files and an empty archive, `Calibration.find` looks only in the local $CALDB.
        if local := getattr(Calibration.find(None, None, Archive(())), kind):
            return read_kind(None, str(local), kind)
        return failure(f"neither {_CALDB} nor $CALDB has this file, so no image can be made")

    def timeline(self) -> Outcome:
        """Query Swift's timeline for the start of the run's first day, and look for its observations in the archive."""
        day = self.days[0]
        start_met = day_span_met(day)[0]
        pointings = timeline(start_met, start_met + _TIMELINE_SPAN_S, self.config.downloads)
        if not pointings:
            return self._missing_data(f"no pointings early on {day}")
        # An observation is filed under the month in which it began, which may be the previous one.
        months = {f"{start_day:%Y_%m}" for start_day in (day, day - LONGEST_OBSERVATION)}
        filed = {name_of(url) for month in months for url in observations_of(self.server, month)}
        found = sum(pointing.observation in filed for pointing in pointings)
        text = f"{len(pointings)} pointings early on {day}, of which the archive has {found}"
        return Outcome(text) if found else self._missing_data(text)

    def top(self) -> Outcome:
        """List the server's top folder, and go on to check the data and the calibration files below it."""
        self.server.listing(self.server.root)
        checks = [
            Check("BAT observations", self.observations, "Check bat.archive and `days`"),
            Check("BAT event dumps", self.dumps, _MIRROR_ADVICE),
            Check("BAT trend maps", self.trend, _MIRROR_ADVICE),
        ]
        for kind in CALIBRATION_KINDS:
            checks.append(Check(subject_of(kind), partial(self.calibration, kind), f"Set bat.{kind} to a local copy"))
        return Outcome(f"{self.server.root} can be listed", next_checks=checks)
