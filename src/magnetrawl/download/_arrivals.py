"""List the files that a remote archive has for a day, and find those that have arrived since the day's job ran.

A job's record is the JSON file that says how its results were made, and its inventory lists the raw files that it read.
An on-board trigger is a transient that GBM's flight software detected.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl.config import Downloads
from magnetrawl.download._bat import on_time_urls, rate_urls
from magnetrawl.download._gbm import server_day_files
from magnetrawl.download._server import Server, name_of
from magnetrawl.gbm import DayFiles, RequestedData
from magnetrawl.timing import ONE_DAY, Intervals, is_recent

_GBM_PURPOSES = ("gbm", "followups")
Triggers = Sequence[str] | None
"""The names of the on-board triggers whose files a search wants, or None if it wants all files."""


@dataclass(frozen=True)
class RemoteFiles:
    """The files on a server that one kind of download needs.

    The methods take `wanted`, which says what is needed of a day. It is a list of hours (0 to 23) for `gbm`, the
    alternating start and stop times of intervals for `followups`, and a list of times for the three BAT downloads.
    Times are in Fermi's mission elapsed time (MET).
    """

    purpose: str
    """The kind of download: GBM files for the search (`gbm`) or for follow-ups (`followups`), BAT rates for the
    search's triggers (`bat_rates`) or for follow-ups (`followup_rates`), or BAT data for imaging (`bat_images`).
    """
    server: Server
    results: Path
    """The results folder."""

    @classmethod
    def of(cls, purpose: str, archive: str, settings: Downloads, results: str | Path) -> "RemoteFiles":
        """Prepare one kind of download from an archive, which is `heasarc` or the URL of a mirror."""
        return cls(purpose, Server(archive, settings, results), Path(results))

    @property
    def index_folder(self) -> Path:
        """The folder that caches the start and stop times of Swift's observations and files."""
        return self.results / "raw/swift_index"

    def is_recent(self, day: date) -> bool:
        """Return whether files of this day may still be arriving in the archive."""
        settings = self.server.settings
        return is_recent(day, settings.gbm_arrival_days if self.purpose in _GBM_PURPOSES else settings.bat_arrival_days)

    def _gbm_files(self, day: date, wanted: list[float], triggers: Triggers) -> tuple[DayFiles, list[str]]:
        """Return the GBM files that cover the wanted hours or intervals, and their URLs."""
        if self.purpose == "gbm":
            # `times_met` is the wanted hours as intervals of MET, or None for the whole day.
            return server_day_files(self.server, day, RequestedData(day, tuple(map(int, wanted))).times_met, triggers)
        return server_day_files(self.server, day, Intervals.of(wanted[::2], wanted[1::2]))

    def available_urls(self, day: date, wanted: list[float], triggers: Triggers = None) -> list[str]:
        """Return the URLs of the files that the archive currently has for the wanted part of a day."""
        if self.purpose in _GBM_PURPOSES:
            files, urls = self._gbm_files(day, wanted, triggers)
            # The file with Fermi's position and orientation (the attitude) is published after the day's end. The events
            # cannot be searched without it, so a recent day offers nothing until it is there.
            return urls if files.attitude or not self.is_recent(day) else []
        # `on_time_urls` finds the BAT data that can be imaged at the wanted times.
        choose = on_time_urls if self.purpose == "bat_images" else rate_urls
        return choose(self.server, np.array(wanted), self.index_folder)

    def request_record(
        self, day: date, wanted: list[float], urls: list[str], triggers: Triggers = None
    ) -> dict[str, Any]:
        """Return what a job's record stores about its download, so that a later run can tell which files are new.

        The keys are `asked` (what was wanted), `offered` (the names of the files), `awaited` (whether more files may
        arrive) and, for GBM, any `omissions` (why events may be missing).
        """
        expects_more = bool(wanted) and self.is_recent(day)
        # A GBM day has hundreds of files, which its inventory also lists, so they are stored only while more may come.
        offered = sorted(map(name_of, urls)) if expects_more or self.purpose not in _GBM_PURPOSES else []
        request = {"asked": wanted, "offered": offered, "awaited": expects_more}
        if self.purpose in _GBM_PURPOSES and any(omissions := self._gbm_files(day, wanted, triggers)[0].omissions):
            request["omissions"] = omissions
        return request

    def new_files(self, day: date, wanted: list[float], known: Collection[str], triggers: Triggers = None) -> list[str]:
        """Return the names of the files that the archive has now and that are not among the `known` names."""
        unzipped = {name.removesuffix(".gz") for name in known}
        new = [
            name
            for name in map(name_of, self.available_urls(day, wanted, triggers))
            if name.removesuffix(".gz") not in unzipped
        ]
        # The next day's first hour improves only the background at midnight, which is not worth a second download.
        return sorted(name for name in new if f"_{day + ONE_DAY:%y%m%d}_00z_" not in name)
