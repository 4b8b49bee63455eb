"""Asking the archives whether a day has gained raw files since its job ran."""

import logging
from dataclasses import replace
from pathlib import Path

from magnetrawl.config import Downloads, is_remote
from magnetrawl.download import GbmFiles, RawFiles, RemoteFiles
from magnetrawl.errors import OneLineError
from magnetrawl.planning._records import Records
from magnetrawl.provenance import Job, JobRecord

log = logging.getLogger(__name__)


class NewFiles:
    """A folder is listed for every day. A server is asked about recent days, and about those that another one gave."""

    def __init__(self, records: Records, settings: Downloads, results: Path) -> None:
        self._records, self._results = records, results
        # The jobs do the waiting. Here an outage only puts the question off until the next run.
        self._settings = settings.model_copy(update={"patience_hours": 0})
        self._arrivals: dict[str, RemoteFiles] = {}
        self._silent_archives: set[str] = set()

    def of(self, job: Job, raw: RawFiles, record: JobRecord) -> list[str]:
        """Name the files that have come or changed."""
        if raw.archive == "simulated" or raw.archive in self._silent_archives:
            return []
        if not is_remote(raw.archive):
            return raw.gained(record)
        try:
            return self._on_the_server(job, raw, record)
        except OneLineError as error:
            log.warning("%s; the next run asks again for new files", error)
            self._silent_archives.add(raw.archive)
            return []

    def _on_the_server(self, job: Job, raw: RawFiles, record: JobRecord) -> list[str]:
        if raw.purpose not in self._arrivals:
            self._arrivals[raw.purpose] = RemoteFiles.of(raw.purpose, raw.archive, self._settings, self._results)
        arrivals, earlier = self._arrivals[raw.purpose], record.raw
        is_recent, is_other_archive = arrivals.is_recent(raw.day), earlier.get("source") != raw.source
        if not (is_recent or is_other_archive or earlier.get("awaited")):
            return []
        asked = earlier.get("asked")
        if isinstance(raw, GbmFiles) and raw.hours:
            asked = [] if raw.is_complete() else list(raw.hours)
        if asked is None and is_other_archive and not raw.used():
            return [f"whatever {raw.source} holds"]
        triggers = raw.triggers if isinstance(raw, GbmFiles) else None
        gained = arrivals.gained(raw.day, asked, {*raw.used(), *earlier.get("offered", ())}, triggers) if asked else []
        if not gained and not is_recent:
            # That was the day's last look.
            self._records.amend(job, replace(record, raw=earlier | {"source": raw.source, "awaited": False}))
        return gained
