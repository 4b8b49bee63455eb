"""What a job is told by its run, and how it hands in its results."""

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
    """Why a job runs, as far as that changes what it does."""

    CHANGED = "changed"
    """It has not run before, or something that it depends on differs."""
    FORCED = "forced"
    """The user asked for it, so it reuses nothing."""
    MISSING = "missing"
    """An output was deleted. The job gives the same results again, so later jobs need not follow."""
    NEW_FILES = "new files"
    """The archive has gained raw files. If it has also lost some, the earlier results stay."""


class LessDataError(InputError):
    """A job has read less than it did before, so its new results must not replace the earlier ones."""


class RawFiles(Protocol):
    """The raw files of a job."""

    folder: Path

    def look(self) -> None:
        """Note what the archive holds before the job reads it."""

    def take_inventory(self, path: str, read: Iterable[str], bad: Mapping[str, str], earlier: JobRecord | None) -> None:
        """List the files that the job has read, or raise a `LessDataError`."""

    def origin(self, *, is_declined: bool = False) -> dict[str, Any]:
        """Give what the job's record says of them."""

    def discard(self) -> None:
        """Delete them, if they were downloaded for this job alone."""


@dataclass
class Task(PathsAsText):
    """A job's parameter `task`. Its script gets it from `job`."""

    job: Job
    work: WorkFolder
    version: int
    settings: dict[str, Any]
    record_path: Path
    sources: dict[str, tuple[list[str], list[str]]]
    """For each named input, the paths of its producers' records and those of the user's files."""
    raw: RawFiles | None = None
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
        """Whether the job must reuse nothing."""
        return self.reason_kind is ReasonKind.FORCED

    def final_path(self, path: str | Path) -> Path:
        """Give the place in the results folder of an input or an output. An output's earlier form is still there."""
        return self.work.final_path(path)

    def in_place(self, output: str | Path) -> Path:
        """Give an output's place in the results folder, for a job that writes there itself."""
        self._in_place.add(Path(output))
        remove_leftovers(self.final_path(output))
        return self.final_path(output)

    def invalidate(self, rule: str) -> None:
        """Have another rule that runs once run again when it is next wanted, because this job overwrites its output."""
        remove(self.record_path.with_name(f"{rule}.json"))

    def take_inventory(self, output: str, read: Iterable[str], bad: Mapping[str, str]) -> None:
        """List the raw files that the job has read.

        Raises
        ------
        LessDataError
            If it has lost files that it had when it last ran.
        """
        assert self.raw is not None, "the rule declares its raw files"
        self.raw.take_inventory(output, read, bad, JobRecord.read(self.record_path))

    def begin(self) -> None:
        """Note the state of the inputs now, so that a table which is edited during the job is seen by the next run."""
        for name, (record_paths, users_files) in self.sources.items():
            records = map(JobRecord.read, record_paths)
            self._inputs[name] = input_digest(records, map(content_digest, users_files))
        if self.raw:
            self.raw.look()

    def publish_outputs(self, outputs: Collection[str]) -> None:
        """Put the job's outputs in their places, with their record."""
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
        """End the job with the results that it had, and note that the archive as it stands gives no better ones."""
        earlier = JobRecord.read(self.record_path)
        assert earlier is not None and self.raw is not None, "only a job with earlier raw files can lose some"
        replace(earlier, raw=self.raw.origin(is_declined=True)).write(self.record_path)
        self._finish(map(Path, outputs))

    def _finish(self, unwritten: Iterable[Path]) -> None:
        """Show Snakemake the outputs that the job did not write in the work folder."""
        for output in unwritten:
            remove(output)
            if self.final_path(output).is_dir():
                output.mkdir(parents=True)
            else:
                link_or_copy(self.final_path(output), output)
        if self.raw:
            self.raw.discard()
