"""Decide whether a job must run, and why. This is the only module that decides what is out of date.

A job applies one stage (a Snakemake rule) to one day or to all days. A job's record is the JSON file of the settings
and inputs that its results were made from. A stage's version is raised whenever a change of the code alters its
results. Raw files are the missions' own data files. A "trigger" here is not a detection, but a kind of change that
Snakemake's option `--rerun-triggers` lists.
"""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from magnetrawl.config import Config, is_remote
from magnetrawl.download import RawFiles
from magnetrawl.jobs import ReasonKind
from magnetrawl.planning._command_line import CommandLine
from magnetrawl.planning._differences import differences
from magnetrawl.planning._new_files import NewFiles
from magnetrawl.planning._records import Records
from magnetrawl.planning._stages import Stages, compared_inputs
from magnetrawl.provenance import Job, JobRecord, packages_digest

NEW_VERSION = "the code of a stage has changed"
NEW_FILES = "new files have arrived"


class Reason(NamedTuple):
    """Why a job runs."""

    kind: ReasonKind
    cause: str
    """The reason in words, which can follow "because" in a message."""
    is_reported: bool = True
    """Whether to tell the user. It is False for a first run, or if a job runs only because an earlier job does."""


class Reasons:
    """The reason to run each job, or None if it is up to date, looked up as `reasons[job]`.

    Each job's record is compared with the config, the stage's version, the user's tables and the archives.
    """

    def __init__(
        self,
        stages: Stages,
        records: Records,
        config: Config,
        command_line: CommandLine,
        forced: Collection[Job | str],
        script_of: Callable[[str], str],
    ) -> None:
        self._stages, self._records, self._config = stages, records, config
        self._command_line, self._forced, self._script_of = command_line, forced, script_of
        self._new_files = NewFiles(records, config.downloads, stages.work.results)
        self._reasons: dict[Job, Reason | None] = {}
        self.held_back: list[Job] = []
        """Jobs that keep the results of an older version, because repeating them needs raw files not on disk."""
        self.lacking_old_files: dict[Job, str] = {}
        """Jobs whose new raw files are not read because older ones are missing, each with one missing file's name."""
        self.ignored: dict[Job, str] = {}
        """Jobs that differ from their records in a way that the user's `--rerun-triggers` leaves out."""

    def __getitem__(self, job: Job) -> Reason | None:
        if job not in self._reasons:
            self._reasons[job] = self._find(job) if self.is_allowed(job) else None
        return self._reasons[job]

    def is_allowed(self, job: Job) -> bool:
        """Return whether `--allowed-rules` lets this job run."""
        return not self._command_line.allowed_rules or job.rule in self._command_line.allowed_rules

    def _is_forced(self, job: Job) -> bool:
        """Return whether the command line forces this job or its rule."""
        return self._command_line.forces_all or job in self._forced or job.rule in self._forced

    def _find(self, job: Job) -> Reason | None:
        """Return the first reason that applies to a job, or None if the job is up to date."""
        if self._is_forced(job):
            return Reason(ReasonKind.FORCED, "the command line forces it", is_reported=False)
        if not (record := self._records[job]):
            return Reason(ReasonKind.CHANGED, "it has no results", is_reported=False)
        # The order matters: a job that runs for a later reason may assume that no earlier reason applies.
        for find in (
            self._by_settings,
            self._by_version,
            self._by_earlier_jobs,
            self._by_inputs,
            self._by_own_test,
            self._by_other_triggers,
            self._by_missing_output,
            self._by_new_files,
        ):
            if reason := find(job, record):
                return reason
        return None

    def _if_triggered(self, trigger: str, job: Job, reason: Reason) -> Reason | None:
        """Return the reason if `--rerun-triggers` includes this trigger. Otherwise record it as ignored."""
        if trigger in self._command_line.rerun_triggers:
            return reason
        self.ignored.setdefault(job, reason.cause)
        return None

    def _by_settings(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if the job's settings have changed, or its archive has changed to or from `simulated`."""
        changes = list(differences(record.settings, self._stages[job.rule].settings_of(job.day)))
        raw = self._stages.raw_files_of(job)
        if raw and (raw.archive == "simulated") != (record.raw.get("source") == "simulated"):
            changes = [f"{raw.instrument}.archive has changed"]
        if not changes:
            return None
        cause = ", ".join(changes[:3]) + (f", and {len(changes) - 3} more settings differ" if changes[3:] else "")
        return self._if_triggered("params", job, Reason(ReasonKind.CHANGED, cause))

    def _by_version(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if the stage has a new version, and its raw files are on disk or the config has
        `upgrade: all`, which allows a download.
        """
        if record.version == self._stages[job.rule].version:
            return None
        if self._config.upgrade == "all" or all(self._has_files_on_disk(*reader) for reader in self._readers_from(job)):
            return Reason(ReasonKind.CHANGED, NEW_VERSION)
        self.held_back.append(job)
        return None

    def _by_earlier_jobs(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if a job that makes one of this job's inputs is going to run."""
        for job_input in self._stages.inputs_of(job).values():
            for file in job_input.results:
                # An input that is not compared only has to exist. Its change repeats this job only if the user forced
                # the job that makes it.
                if not (job_input.is_compared or self._is_forced(file.job)):
                    continue
                # A job that only restores a deleted output (`MISSING`) gives the same results, so it normally repeats
                # no other job. The exception is a stage that combines all days: it runs after such a job of one day,
                # because later stages read files in the day's folder that they do not list as inputs.
                follows_anyway = bool(file.job.day) and not job.day and not file.is_raw
                if (reason := self[file.job]) and (follows_anyway or reason.kind is not ReasonKind.MISSING):
                    return Reason(ReasonKind.CHANGED, reason.cause, is_reported=False)
        return None

    def _by_inputs(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if an input has changed since the job ran, such as a table that the user has edited."""
        for name, job_input in compared_inputs(self._stages.inputs_of(job)).items():
            if name in record.inputs and record.inputs[name] != self._records.digest_of(job_input):
                is_users = bool(job_input.users_files)
                cause = f"{job_input.users_files[0]} has changed" if is_users else f"its input {name} has changed"
                return self._if_triggered("input", job, Reason(ReasonKind.CHANGED, cause, is_reported=is_users))
        return None

    def _by_own_test(self, job: Job, record: JobRecord) -> Reason | None:
        """Return the reason that the rule's own `out_of_date` function gives, if any."""
        out_of_date = self._stages[job.rule].out_of_date
        cause = out_of_date(record) if out_of_date else None
        return Reason(ReasonKind.CHANGED, cause) if cause else None

    def _by_other_triggers(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason from changed packages, scripts or file dates, if `--rerun-triggers` asks for that check."""
        triggers, stages = self._command_line.rerun_triggers, self._stages
        if "software-env" in triggers and record.packages not in ("", packages_digest()):
            # `FORCED` also stops the job from reusing stored results, which the old packages or script computed.
            return Reason(ReasonKind.FORCED, "the installed packages have changed")
        if not triggers & {"mtime", "code"}:
            return None
        outputs = [Path(stages.final_path(file)) for file in stages.outputs_of(job)]
        made_s = min((path.stat().st_mtime for path in outputs if path.exists()), default=float("inf"))
        if "code" in triggers and Path(self._script_of(job.rule)).stat().st_mtime > made_s:
            return Reason(ReasonKind.FORCED, "a script is newer than its results")
        for job_input in stages.inputs_of(job).values() if "mtime" in triggers else ():
            paths = [
                *(stages.final_path(file) for file in job_input.results if not file.is_raw),
                *job_input.users_files,
            ]
            if any(path.exists() and path.stat().st_mtime > made_s for path in map(Path, paths)):
                return Reason(ReasonKind.CHANGED, "an input is newer than its results")
        return None

    def _by_missing_output(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if one of the job's outputs, other than raw files, has been deleted."""
        for file in self._stages.outputs_of(job):
            if not file.is_raw and not Path(self._stages.final_path(file)).exists():
                # Raw files may have changed meanwhile, so a job that reads them may give other results.
                kind = ReasonKind.CHANGED if self._stages[job.rule].raw_files else ReasonKind.MISSING
                return Reason(kind, f"{file.pattern.replace('{day}', 'DAY')} is missing")
        return None

    def _by_new_files(self, job: Job, record: JobRecord) -> Reason | None:
        """Return a reason if the archive has new raw files for the job, and none of the older ones is missing."""
        raw = self._stages.raw_files_of(job)
        # Only a job that lists the raw files that it has read (its inventory) can tell which ones are new.
        if (
            not raw
            or not self._stages[job.rule].writes_inventory
            or not (new_names := self._new_files.of(job, raw, record))
        ):
            return None
        for reader, files in self._readers_from(job):
            if gone := self.lost_files(reader, files):
                # `lacking_old_files` leads to a warning. GBM's file names contain their day, and new files of the
                # neighbouring days alone are not worth one.
                if raw.instrument == "bat" or any(f"{raw.day:%y%m%d}" in name for name in new_names):
                    self.lacking_old_files[job] = gone[0]
                return None
        return self._if_triggered("input", job, Reason(ReasonKind.NEW_FILES, NEW_FILES))

    def lost_files(self, job: Job, raw: RawFiles) -> list[str]:
        """Return the names of the files that a job read from a user's folder and that are no longer there."""
        return [] if raw.archive == "simulated" or is_remote(raw.archive) else raw.lost_files(self._records[job])

    def _leads_to(self, earlier: Job, job: Job) -> bool:
        """Return whether `job` is `earlier`, or depends on it through jobs of the same day."""
        same_day = (file.job for file in self._stages.producers_of(job) if file.job.day == earlier.day)
        return earlier == job or any(self._leads_to(earlier, producer) for producer in same_day)

    def _readers_from(self, job: Job) -> Iterator[tuple[Job, RawFiles]]:
        """Yield the finished jobs, this one included, that would read raw files again if this job ran."""
        for reader in (Job(rule, job.day) for rule, stage in self._stages.items() if job.day and stage.raw_files):
            if self._leads_to(job, reader) and self._records[reader] and (raw := self._stages.raw_files_of(reader)):
                yield reader, raw

    def _has_files_on_disk(self, job: Job, raw: RawFiles) -> bool:
        """Return whether a job could run again on the same raw files, without a download or a new simulation."""
        record = self._records[job]
        if raw.archive != "simulated":
            return raw.is_on_disk(record)
        for file in (file for file in self._stages.producers_of(job) if file.is_raw):
            simulation = self._records[file.job]
            # `made_at` is empty for the results of a release that wrote no records. If only the simulation has it, the
            # files were simulated again after the job read them.
            was_resimulated = simulation and simulation.made_at and record and not record.made_at
            if was_resimulated or not Path(self._stages.final_path(file)).exists():
                return False
        return True
