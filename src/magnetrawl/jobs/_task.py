"""Define what a run tells each job, and how the job publishes its results in the results folder.

A job applies one stage (a Snakemake rule) to one day or to all days. It writes into the run's temporary work folder,
and "publishes" its outputs by moving them to the results folder once it has succeeded. A job's record is the JSON file
of the settings and inputs that its results were made from. Raw files are the missions' own data files.
"""

import json
import uuid
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from magnetrawl.errors import InputError
from magnetrawl.files import link_or_copy, remove, remove_leftovers
from magnetrawl.jobs._portable import PathsAsText
from magnetrawl.jobs._publishing import publish
from magnetrawl.jobs._work_folder import WorkFolder
from magnetrawl.provenance import Job, JobRecord, content_digest, input_digest, packages_digest
from magnetrawl.timing import now


class ReasonKind(StrEnum):
    """The reason why a job runs, in the categories that affect what the job does."""

    CHANGED = "changed"
    """The job has not run before, or something that it depends on has changed."""
    FORCED = "forced"
    """The user forced the job, so it reuses no stored result."""
    MISSING = "missing"
    """An output was deleted. The job reproduces the same results, so later jobs need not run again."""
    NEW_FILES = "new files"
    """The archive has new raw files. If it has also lost some, the earlier results are not replaced."""


class LessDataError(InputError):
    """A job has fewer raw files than it had before, so its new results must not replace the earlier ones."""


class RawFiles(Protocol):
    """The methods of `magnetrawl.download.RawFiles` that a `Task` calls."""

    folder: Path

    def record_folder_state(self) -> None:
        """Record which files the archive has before the job reads them."""

    def take_inventory(self, path: str, read: Iterable[str], bad: Mapping[str, str], earlier: JobRecord | None) -> None:
        """Write the list of the files that the job has read, or raise a `LessDataError` if some are lost."""

    def origin(self, *, is_declined: bool = False) -> dict[str, Any]:
        """Return what the job's record stores about its raw files. `is_declined` marks them as tried but not used."""

    def discard(self) -> None:
        """Delete the files if they were downloaded and the config does not keep downloads."""


@dataclass
class Task(PathsAsText):
    """Everything that the run tells one job. It is the rule's parameter `task`, which a script gets from `job`."""

    job: Job
    work: WorkFolder
    version: int
    """The version of the job's stage, which is raised whenever a change of the code alters the stage's results."""
    settings: dict[str, Any]
    """The settings whose change repeats the job."""
    record_path: Path
    """The path of the job's record in the results folder."""
    sources: dict[str, tuple[list[str], list[str]]]
    """For each named input, the paths of the records of the jobs that made it, and the paths of the user's files."""
    raw: RawFiles | None = None
    """The job's raw files, or None if it reads none."""
    _inputs: dict[str, str] = field(default_factory=dict)
    _in_place: set[Path] = field(default_factory=set)

    @property
    def results(self) -> Path:
        """The results folder."""
        return self.work.results

    @cached_property
    def reason_kind(self) -> ReasonKind:
        """Why the job runs."""
        return ReasonKind(json.loads(self.work.reason_kinds_path.read_bytes()).get(str(self.job), ReasonKind.CHANGED))

    @property
    def is_forced(self) -> bool:
        """Whether the job must recompute everything, without reusing stored results."""
        return self.reason_kind is ReasonKind.FORCED

    def final_path(self, path: str | Path) -> Path:
        """Return an input's or output's path in the results folder, where any earlier version of an output still is."""
        return self.work.final_path(path)

    def in_place(self, output: str | Path) -> Path:
        """Return an output's path in the results folder, for a job that writes there directly and not in the work
        folder.
        """
        self._in_place.add(Path(output))
        # This deletes the temporary files of an earlier job that was killed while it wrote the output.
        remove_leftovers(self.final_path(output))
        return self.final_path(output)

    def invalidate(self, rule: str) -> None:
        """Delete the record of a rule whose output this job overwrites, so that the rule runs when next needed."""
        remove(self.record_path.with_name(f"{rule}.json"))

    def take_inventory(self, output: str, read: Iterable[str], bad: Mapping[str, str]) -> None:
        """Write the job's inventory: the names of the raw files that it has read, and the errors of the bad ones.

        Raises
        ------
        LessDataError
            If files that the job read when it last ran are now missing or unusable.
        """
        assert self.raw is not None, "the rule declares its raw files"
        self.raw.take_inventory(output, read, bad, JobRecord.read(self.record_path))

    def begin(self) -> None:
        """Hash the inputs before the job reads them, so that the next run notices a table edited during the job."""
        for name, (record_paths, users_files) in self.sources.items():
            records = map(JobRecord.read, record_paths)
            self._inputs[name] = input_digest(records, map(content_digest, users_files))
        if self.raw:
            self.raw.record_folder_state()

    def publish_outputs(self, outputs: Collection[str]) -> None:
        """Move the job's outputs from the work folder to the results folder, and write the job's record."""
        # Restored outputs keep their earlier id, so that the jobs that read them do not run again.
        earlier = JobRecord.read(self.record_path) if self.reason_kind is ReasonKind.MISSING else None
        record = JobRecord(
            id=earlier.id if earlier else uuid.uuid4().hex[:16],
            version=self.version,
            settings=self.settings,
            inputs=self._inputs,
            raw=self.raw.origin() if self.raw else {},
            packages=packages_digest(),
            made_at=now().isoformat(),
        )
        written = [path for path in map(Path, outputs) if path not in self._in_place]
        publish({path: self.final_path(path) for path in written}, record, self.record_path)
        self._finish(self._in_place)

    def keep_earlier_results(self, outputs: Collection[str]) -> None:
        """End the job without changing its results, and record that the archive's present files were tried."""
        earlier = JobRecord.read(self.record_path)
        assert earlier is not None and self.raw is not None, "only a job with earlier raw files can lose some"
        replace(earlier, raw=self.raw.origin(is_declined=True)).write(self.record_path)
        self._finish(map(Path, outputs))

    def _finish(self, unwritten: Iterable[Path]) -> None:
        """Create the outputs that Snakemake expects and the job did not write in the work folder, and discard
        downloads.
        """
        for output in unwritten:
            remove(output)
            if self.final_path(output).is_dir():
                output.mkdir(parents=True)
            else:
                link_or_copy(self.final_path(output), output)
        if self.raw:
            self.raw.discard()
