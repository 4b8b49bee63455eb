"""The jobs that a run needs for its targets."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from magnetrawl.config import Config, is_remote
from magnetrawl.download import is_download_complete
from magnetrawl.jobs import ReasonKind
from magnetrawl.planning._command_line import CommandLine
from magnetrawl.planning._reasons import Reason, Reasons
from magnetrawl.planning._records import Records
from magnetrawl.planning._stages import ResultFile, Stages
from magnetrawl.provenance import Job

_DEFAULT_TARGET = "all"


class Plan:
    """Goes from the targets through all that they depend on. Making it changes no result.

    Parameters
    ----------
    stages
        The workflow's rules.
    targets
        The files of each rule that is only a target.
    config, command_line
        What the user asks for.
    script_of
        Gives the path of a rule's script.
    is_folder_idle
        Whether no other run is at work, so that a job which was killed while renaming its outputs can be completed.
    """

    def __init__(
        self,
        stages: Stages,
        targets: Mapping[str, Sequence[str]],
        config: Config,
        command_line: CommandLine,
        script_of: Callable[[str], str],
        *,
        is_folder_idle: bool,
    ) -> None:
        self.stages, self._targets = stages, targets
        named = [word for word in command_line.words if word in targets or self.files_named(word)]
        self.wanted = [*(named or [_DEFAULT_TARGET]), *command_line.extra_targets]
        """The targets, as the user wrote them."""
        forced = [*command_line.forcerun, *(self.wanted if command_line.forces_targets else ())]
        forced_jobs = {file.job for word in forced if word not in targets for file in self.files_named(word)}
        self.records = Records(stages, is_folder_idle=is_folder_idle)
        self.reasons = Reasons(stages, self.records, config, command_line, {*forced, *forced_jobs}, script_of)
        self.covered: set[Job] = set()
        """Every job whose results the targets rest on."""
        self.running: dict[Job, Reason] = {}
        """Those of them that must run, each after those that it waits for."""
        self._awaited: set[Job] = set()

    def files_named(self, word: str) -> list[ResultFile]:
        """Give the files that a word of the command line stands for: a target, a rule that runs once, or a path."""
        if word in self._targets:
            return [self.stages.result_file(path) for path in self._targets[word]]
        if word in self.stages:
            return [] if self.stages[word].is_daily else self.stages.outputs_of(Job(word))
        return [file] if (file := self.stages.find(word)) else []

    def include(self, files: Iterable[ResultFile]) -> None:
        """Plan whatever it takes to have these files up to date."""
        for file in files:
            self._visit(file.job, self._reason_to_make(file))

    def _reason_to_make(self, file: ResultFile) -> Reason | None:
        """Raw files may be deleted at will, so their absence counts only when they are needed."""
        if (reason := self.reasons[file.job]) or not file.is_raw or not self.reasons.is_allowed(file.job):
            return reason
        path = Path(self.stages.final_path(file))
        is_there = is_download_complete(path) if file.pattern.startswith("raw/") else path.exists()
        return None if is_there else Reason(ReasonKind.MISSING, "its files are needed", is_news=False)

    def _visit(self, job: Job, reason: Reason | None) -> None:
        if job in self.running or (job in self.covered and not reason):
            return
        self.covered.add(job)
        for file in self.stages.producers_of(job):
            if reason and reason.kind is ReasonKind.NEW_FILES and file.pattern.startswith("raw/"):
                self._visit(file.job, reason._replace(kind=ReasonKind.CHANGED, is_news=False))
            elif reason or not file.is_raw:
                self._visit(file.job, self._reason_to_make(file))
            if reason:
                self._awaited.add(file.job)
        if reason:
            self.running[job] = reason

    def last_jobs(self) -> list[Job]:
        """Give the running jobs that no other waits for. To ask Snakemake for these is to ask for all."""
        return [job for job in self.running if job not in self._awaited]

    def impossible_jobs(self) -> Iterator[tuple[Job, str]]:
        """Give each job that would have to run without raw files that it needs, and say what it lacks."""
        for job in self.running:
            if not (raw := self.stages.raw_files_of(job)) or is_remote(raw.archive):
                continue
            record, key = self.records[job], f"{raw.instrument}.archive"
            if raw.archive == "simulated":
                if record and record.raw.get("source") != "simulated" and raw.used():
                    yield job, f"{key} is simulated, and the results are of real files"
            elif not raw.folder.is_dir():
                yield job, f"{key} is {raw.archive}, which is no folder"
            elif self._inventory_stands(job) and (gone := self.reasons.gone(job, raw)):
                yield job, f"{raw.archive} no longer holds files that were read before, such as {gone[0]}"

    def _inventory_stands(self, job: Job) -> bool:
        return self.reasons.owns_inventory(job) or Job("search_day", job.day) not in self.running
