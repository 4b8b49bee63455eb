"""Find the jobs that a run needs for its targets.

A job applies one stage (a Snakemake rule) to one day or to all days. A target is what the user asks for on the command
line: a named set of outputs such as `all`, a rule or a file. Raw files are the missions' data files, downloaded or
simulated, and a job's inventory lists those that it read.
"""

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
    """The jobs that a run needs, found by following its targets back through their inputs. Planning changes no result.

    Parameters
    ----------
    stages
        The workflow's rules.
    targets
        The files of each rule that is only a target, by the rule's name.
    config
        The run's config.
    command_line
        The options that the user gave Snakemake.
    script_of
        A function that returns the path of a rule's script.
    is_folder_idle
        Whether no other run is working in the results folder. Only then are the finished outputs of a killed job moved
        into place.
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
        # `words` are the arguments that belong to no known option, so some may not be targets.
        named = [word for word in command_line.words if word in targets or self.files_named(word)]
        # `extra_targets` are the values of `--forcerun`, `--until` and `--prioritize`.
        self.wanted = [*(named or [_DEFAULT_TARGET]), *command_line.extra_targets]
        """The targets, as the user wrote them."""
        forced = [*command_line.forcerun, *(self.wanted if command_line.forces_targets else ())]
        forced_jobs = {file.job for word in forced if word not in targets for file in self.files_named(word)}
        self.records = Records(stages, is_folder_idle=is_folder_idle)
        self.reasons = Reasons(stages, self.records, config, command_line, {*forced, *forced_jobs}, script_of)
        self.covered: set[Job] = set()
        """Every job whose results the targets depend on."""
        self.running: dict[Job, Reason] = {}
        """The jobs that must run, with their reasons. Each comes after the jobs that it depends on."""
        self._awaited: set[Job] = set()
        """The jobs whose outputs a job in `running` reads."""

    def files_named(self, word: str) -> list[ResultFile]:
        """Return the files that a command-line argument names. It may be a target, a rule that runs once, or a path."""
        if word in self._targets:
            return [self.stages.result_file(path) for path in self._targets[word]]
        if word in self.stages:
            return [] if self.stages[word].is_daily else self.stages.outputs_of(Job(word))
        return [file] if (file := self.stages.find(word)) else []

    def include(self, files: Iterable[ResultFile]) -> None:
        """Add to the plan every job that is needed to bring these files up to date."""
        for file in files:
            self._visit(file.job, self._reason_to_make(file))

    def _reason_to_make(self, file: ResultFile) -> Reason | None:
        """Return the reason to run the job that makes a needed file, or None if the file is up to date.

        The user may delete raw files at any time, so their absence is a reason only here, where they are needed.
        """
        if (reason := self.reasons[file.job]) or not file.is_raw or not self.reasons.is_allowed(file.job):
            return reason
        path = Path(self.stages.final_path(file))
        # Downloads are under `raw/`. Any other raw files are simulated.
        is_there = is_download_complete(path) if file.pattern.startswith("raw/") else path.exists()
        return None if is_there else Reason(ReasonKind.MISSING, "its files are needed", is_reported=False)

    def _visit(self, job: Job, reason: Reason | None) -> None:
        """Add a job to the plan, after visiting the jobs that make its inputs. It runs only if it has a reason."""
        if job in self.running or (job in self.covered and not reason):
            return
        self.covered.add(job)
        for file in self.stages.producers_of(job):
            if reason and reason.kind is ReasonKind.NEW_FILES and file.pattern.startswith("raw/"):
                # The day must be downloaded again to get the new files.
                self._visit(file.job, reason._replace(kind=ReasonKind.CHANGED, is_reported=False))
            elif reason or not file.is_raw:
                # Raw files are downloaded or simulated only for a job that is going to run.
                self._visit(file.job, self._reason_to_make(file))
            if reason:
                self._awaited.add(file.job)
        if reason:
            self.running[job] = reason

    def last_jobs(self) -> list[Job]:
        """Return the planned jobs that no other planned job depends on. Snakemake finds the rest from these."""
        return [job for job in self.running if job not in self._awaited]

    def impossible_jobs(self) -> Iterator[tuple[Job, str]]:
        """Yield each planned job whose raw files are missing, with a description of what is missing."""
        for job in self.running:
            if not (raw := self.stages.raw_files_of(job)) or is_remote(raw.archive):
                continue
            record, key = self.records[job], f"{raw.instrument}.archive"
            if raw.archive == "simulated":
                # The job's record, which says how its results were made, names the archive in `raw`.
                if record and record.raw.get("source") != "simulated" and raw.files_read():
                    yield job, f"{key} is simulated, but the existing results are from real files"
            elif not raw.folder.is_dir():
                yield job, f"{key} is {raw.archive}, which is not a folder"
            elif not self.stages[job.rule].writes_inventory and Job("search_day", job.day) in self.running:
                # The job that injects test bursts has no inventory, and uses that of the search. The search is about to
                # write a new one, so the old list of files no longer matters.
                continue
            elif gone := self.reasons.lost_files(job, raw):
                yield job, f"{raw.archive} no longer has files that were read before, such as {gone[0]}"
