"""What a remote archive offers for a day, and whether more has come since the day's job ran."""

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

_OF_GBM = ("gbm", "followups")
Triggers = Sequence[str] | None
"""The names of some on-board triggers, if a search wants only their files."""


@dataclass(frozen=True)
class RemoteFiles:
    """One kind of download of a run: `gbm`, `followups`, `bat_rates`, `followup_rates` or `bat_images`.

    What is `asked` of a day is its hours for `gbm`, the starts and stops of spans for `followups`, and times for BAT.
    """

    purpose: str
    server: Server
    results: Path

    @classmethod
    def of(cls, purpose: str, archive: str, settings: Downloads, results: str | Path) -> "RemoteFiles":
        return cls(purpose, Server(archive, settings, results), Path(results))

    @property
    def index_folder(self) -> Path:
        return self.results / "raw/swift_index"

    def is_recent(self, day: date) -> bool:
        """Say whether files of this day may still be arriving."""
        settings = self.server.settings
        return is_recent(day, settings.gbm_arrival_days if self.purpose in _OF_GBM else settings.bat_arrival_days)

    def _gbm_files(self, day: date, asked: list[float], triggers: Triggers) -> tuple[DayFiles, list[str]]:
        if self.purpose == "gbm":
            return server_day_files(self.server, day, RequestedData(day, tuple(map(int, asked))).times_met, triggers)
        return server_day_files(self.server, day, Intervals.of(asked[::2], asked[1::2]))

    def offered(self, day: date, asked: list[float], triggers: Triggers = None) -> list[str]:
        """The addresses of the day's own files, as the archive stands."""
        if self.purpose in _OF_GBM:
            files, urls = self._gbm_files(day, asked, triggers)
            # The attitude comes after the day's end. Until then its events would be fetched in vain.
            return urls if files.attitude or not self.is_recent(day) else []
        choose = on_time_urls if self.purpose == "bat_images" else rate_urls
        return choose(self.server, np.array(asked), self.index_folder)

    def request(self, day: date, asked: list[float], urls: list[str], triggers: Triggers = None) -> dict[str, Any]:
        """Give what a job's record keeps of its download, so that a later run can tell what is new."""
        awaited = bool(asked) and self.is_recent(day)
        # For GBM the inventory lists the same files, and a day has hundreds.
        offered = sorted(map(name_of, urls)) if awaited or self.purpose not in _OF_GBM else []
        request = {"asked": asked, "offered": offered, "awaited": awaited}
        if self.purpose in _OF_GBM and any(omissions := self._gbm_files(day, asked, triggers)[0].omissions):
            request["omissions"] = omissions
        return request

    def gained(self, day: date, asked: list[float], known: Collection[str], triggers: Triggers = None) -> list[str]:
        """Name the files that the archive offers now, beyond those that are known."""
        unzipped = {name.removesuffix(".gz") for name in known}
        new = [
            name
            for name in map(name_of, self.offered(day, asked, triggers))
            if name.removesuffix(".gz") not in unzipped
        ]
        # The next day's first hour adds only to the background at midnight, which is not worth a second download.
        return sorted(name for name in new if f"_{day + ONE_DAY:%y%m%d}_00z_" not in name)
