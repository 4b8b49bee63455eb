"""Check whether an archive has new raw files for a day since the day's job ran.

Raw files are the missions' own data files. The entry `raw` of a job's record says how the job got them: `source` is the
archive, `asked` the hours or times that the job needed, `offered` the files that the server had, and `awaited` whether
more files could still arrive. A day is "recent" while its files may still be arriving in the archive.
"""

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
    """The check for new raw files during the planning of one run.

    A local folder is checked for every day. A server is queried only for days whose files may have arrived since their
    job ran, and for days whose results came from a different archive.
    """

    def __init__(self, records: Records, settings: Downloads, results: Path) -> None:
        self._records, self._results = records, results
        # Only jobs wait for a server. During planning, an outage postpones the check until the next run.
        self._settings = settings.model_copy(update={"patience_hours": 0})
        self._remote_files: dict[str, RemoteFiles] = {}
        self._unreachable_archives: set[str] = set()

    def of(self, job: Job, raw: RawFiles, record: JobRecord) -> list[str]:
        """Return the names of a job's raw files that are new or have changed."""
        if raw.archive == "simulated" or raw.archive in self._unreachable_archives:
            return []
        if not is_remote(raw.archive):
            return raw.new_files(record)
        try:
            return self._on_the_server(job, raw, record)
        except OneLineError as error:
            log.warning("%s; the next run asks again for new files", error)
            self._unreachable_archives.add(raw.archive)
            return []

    def _on_the_server(self, job: Job, raw: RawFiles, record: JobRecord) -> list[str]:
        """Return the names of the files that a server has for a job and that the job has not read."""
        if raw.purpose not in self._remote_files:
            self._remote_files[raw.purpose] = RemoteFiles.of(raw.purpose, raw.archive, self._settings, self._results)
        remote, earlier = self._remote_files[raw.purpose], record.raw
        is_recent, is_other_archive = remote.is_recent(raw.day), earlier.get("source") != raw.source
        if not (is_recent or is_other_archive or earlier.get("awaited")):
            return []
        wanted = earlier.get("asked")
        # Only the search has `hours`. It needs nothing more once it has read a good file for every detector and hour.
        if isinstance(raw, GbmFiles) and raw.hours:
            wanted = [] if raw.is_complete() else list(raw.hours)
        # The job read nothing from its former archive, and its record does not say which times it needs. The new
        # archive cannot be queried without them, so the job runs again to find out.
        if wanted is None and is_other_archive and not raw.files_read():
            return [f"any files in {raw.source}"]
        # These are the names of GBM's on-board triggers, if the search reads only their files.
        triggers = raw.triggers if isinstance(raw, GbmFiles) else None
        new_names = (
            remote.new_files(raw.day, wanted, {*raw.files_read(), *earlier.get("offered", ())}, triggers)
            if wanted
            else []
        )
        if not new_names and not is_recent:
            # No more files are expected for this day, so later runs need not query the server.
            self._records.amend(job, replace(record, raw=earlier | {"source": raw.source, "awaited": False}))
        return new_names
