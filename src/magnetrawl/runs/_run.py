"""Carry out one run of the workflow, from its plan to its final summary.

The plan is the set of jobs that must run to bring the targets (the outputs that the user asks for) up to date. Jobs
write into the run's temporary work folder, and each leaves a record of how its results were made. On-board triggers are
the transients that GBM's flight software detected. A config may search only the data near them, and its choice of data
is "unbiased" if it does not.
"""

import atexit
import json
import logging
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from magnetrawl.config import Config
from magnetrawl.download import ChosenData, OnBoardTriggers, current_triggers, remove_other_days
from magnetrawl.errors import OneLineError
from magnetrawl.files import tidy_cache, write_lines
from magnetrawl.jobs import ReasonKind, RunLock, WorkFolder, forecast, live_run, read_run_state, start_jobs_warm
from magnetrawl.planning import CommandLine, Plan, explanation_lines, job_count_lines, missing_files_message
from magnetrawl.provenance import Job
from magnetrawl.runs._bridge import SnakemakeBridge
from magnetrawl.runs._choices import choices_line
from magnetrawl.runs._closing import closing_lines_of
from magnetrawl.runs._history import record_run, upgrade_lines
from magnetrawl.runs._progress import Progress

RUN_VARIABLE = "MAGNETRAWL_RUN"
"""The environment variable that passes the run's unique name to its jobs on a cluster."""
_MOST_JOBS_LISTED = 5000
"""Above this number, a dry run prints only the counts of jobs. Snakemake takes minutes to list many years' jobs."""

log = logging.getLogger(__name__)


def _say(lines: Iterable[str]) -> None:
    """Print lines to standard error."""
    for line in lines:
        print(line, file=sys.stderr)


class Run:
    """One run of the workflow.

    The workflow calls `make_plan` once its rules are declared, and calls `start`, `succeed` and `fail` from Snakemake's
    handlers `onstart`, `onsuccess` and `onerror`.

    Parameters
    ----------
    config
        The validated config.
    given
        The config as the user wrote it, without defaults.
    command_line
        The options that the user gave Snakemake.
    """

    def __init__(self, config: Config, given: Mapping[str, Any], command_line: CommandLine) -> None:
        self._config, self._given, self._command_line = config, given, command_line
        # A job on a cluster parses the workflow again, and must use the same work folder as its run.
        if not command_line.is_cluster_job:
            os.environ[RUN_VARIABLE] = uuid.uuid4().hex[:8]
        self.work = WorkFolder(Path(config.results), os.environ[RUN_VARIABLE])
        # The bridge collects the rules' inputs and settings, and makes Snakemake run exactly the planned jobs.
        self.bridge = SnakemakeBridge(self.work)
        self._previous_run: str | None = None
        self._lock: RunLock | None = None
        self._progress: Progress | None = None
        with self._exit_on_error():
            self.chosen = ChosenData.of(config, self._on_board_triggers())
            """The days and files that the run searches."""
            self.chosen.require_some()

    def _on_board_triggers(self) -> OnBoardTriggers | None:
        """Return the on-board triggers from which the run chooses its data, or None if it does not use them."""
        if self._config.data_choice() == "unbiased":
            return None
        # A job on a cluster must choose the same days as its run, and its node may have no network.
        if not self._command_line.is_cluster_job:
            return current_triggers(self._config)
        if not (recorded := OnBoardTriggers.recorded(self._config.results)):
            raise OneLineError(self._config.results, "has lost the record of its on-board triggers; run again")
        return recorded

    @property
    def plan(self) -> Plan:
        """The jobs of this run."""
        assert self.bridge.plan is not None, "make_plan comes first"
        return self.bridge.plan

    @contextmanager
    def _exit_on_error(self) -> Iterator[None]:
        """Surround a step so that an expected error ends the process with a one-line message and no traceback."""
        try:
            yield
        except OneLineError as error:
            sys.exit(f"ERROR: {error}")
        except OSError as error:
            path = error.filename or self.work.results
            sys.exit(f"ERROR: {path}: cannot be used ({error.strerror or error}); fix that and run again")

    def make_plan(self, script_of: Callable[[str], str]) -> list[str]:
        """Decide which jobs run and print why, or end the process if they cannot run.

        Parameters
        ----------
        script_of
            A function that returns the path of a rule's script.

        Returns
        -------
        list of str
            The file paths that the command line names as targets. The workflow must declare a rule named after each.
        """
        if self._command_line.is_cluster_job:
            return []
        results, bridge = self.work.results, self.bridge
        with self._exit_on_error():
            if (other := live_run(results)) is not None and not self._command_line.is_dry_run:
                raise RunLock.locked_error(results, other)
            self._previous_run = read_run_state(results).get("run")
            plan = bridge.plan = Plan(
                bridge.stages, bridge.targets, self._config, self._command_line, script_of, is_folder_idle=other is None
            )
            for target in plan.wanted:
                plan.include(plan.files_named(target))
            _say(upgrade_lines(results, self._config, self._given))
            if cause := missing_files_message(plan):
                sys.exit(f"ERROR: {cause}")
            _say([*explanation_lines(plan), *self._forecast_lines()])
            self._end_if_too_long_to_list()
            atexit.register(self._clear_up)
            self._fake_outputs_of_idle_targets()
            if not plan.running and not self._command_line.is_dry_run:
                self._end_without_jobs()
        names = {*bridge.targets, *bridge.stages}
        return sorted({target for target in plan.wanted if target not in names and plan.files_named(target)})

    def _forecast_lines(self) -> Iterator[str]:
        """Yield the lines on the chosen data, the expected cost and the number of jobs."""
        config, running = self._config, self.plan.running
        if self.chosen.on_board:
            yield from (*self.chosen.on_board.remarks, self.chosen.description())
        days = [date.fromisoformat(job.day) for job in running if job.rule == "search_day"]
        if days and config.gbm.archive != "simulated":
            on_disk = len(days) if config.downloads.keep else config.downloads.max_days_on_disk
            downloads = any(job.rule == "download_gbm_day" for job in running)
            # `volumes` is each day's amount of data. Each time slide repeats the search, to measure the noise.
            yield forecast(self.chosen.volumes(days), config.slides.count, downloads=downloads, days_on_disk=on_disk)
            if downloads and (line := choices_line(self.chosen)):
                yield line
        if running:
            yield "1 job to run." if len(running) == 1 else f"{len(running):,} jobs to run."

    def _end_if_too_long_to_list(self) -> None:
        """End a dry run with a table of job counts if it has too many jobs for Snakemake to list."""
        options = self._command_line
        # `needs_dag` is set by options such as `--dag` and `--verbose`, which need Snakemake's own graph of jobs.
        if options.is_dry_run and not options.needs_dag and len(self.plan.running) > _MOST_JOBS_LISTED:
            print("Job stats:", *job_count_lines(self.plan), sep="\n")
            print("This was a dry-run. To have so many jobs listed one by one, add --verbose.")
            sys.exit(0)

    def _fake_outputs_of_idle_targets(self) -> None:
        """Create empty outputs in the work folder for each up-to-date rule that is named as a target.

        Snakemake would run such a rule if its outputs did not exist.
        """
        stages = self.plan.stages
        for job in (Job(name) for name in self.plan.wanted if name in stages and not stages[name].is_daily):
            if job not in self.plan.running:
                self.bridge.idle_targets.add(job)
                for file in stages.outputs_of(job):
                    write_lines(stages.work_path(file), [])

    def _take_lock(self) -> None:
        """Lock the results folder, check that no other run has changed it, and store records changed in planning."""
        self._lock = RunLock(self.work.results)
        if read_run_state(self.work.results).get("run") != self._previous_run:
            raise OneLineError(self.work.results, "was changed by another run while this one was planned; run again")
        self.plan.records.write_amended()
        if self.chosen.on_board:
            self.chosen.on_board.record(self.work.results)

    def _end_without_jobs(self) -> None:
        """Store any changed records, and tell the user that no job is needed."""
        on_board = self.chosen.on_board
        if self.plan.records.amended or (on_board and on_board != OnBoardTriggers.recorded(self.work.results)):
            self._take_lock()
        _say([f"Nothing to be done: no job is needed in {self.work.results}."])

    def start(self) -> None:
        """Lock the results folder, delete what interrupted runs left, and start showing the progress."""
        results, running = self.work.results, self.plan.running
        with self._exit_on_error():
            self._take_lock()
            for folder in set(self.work.path.parent.glob("*")) - {self.work.path}:
                shutil.rmtree(
                    folder, onerror=lambda _, path, error: log.info("%s cannot be deleted (%s)", path, error[1])
                )
            # Each job reads from this file why it runs. `CHANGED` is the default, and need not be listed.
            kinds = {str(job): reason.kind for job, reason in running.items() if reason.kind != ReasonKind.CHANGED}
            write_lines(self.work.reason_kinds_path, [json.dumps(kinds)])
            record_run(results, self._config)
            # Leftover downloads that this run will not read would count toward the limit on days on disk.
            remove_other_days(results / "raw", {job.day for job in running if self.plan.stages[job.rule].raw_files})
            self._redate_inputs_from_the_future()
            self._progress = Progress(self.work, running, is_quiet=self._command_line.is_quiet)
        tidy_cache()
        # From here on, local jobs are forked from one process that has already done their slow imports.
        start_jobs_warm()

    def _redate_inputs_from_the_future(self) -> None:
        """Reset the date of any input that is dated in the future, as one written on another machine may be.

        Snakemake fails a job whose input is newer than its output.
        """
        stages, now_s = self.plan.stages, time.time()
        for file in {file for job in self.plan.running for file in stages.producers_of(job)}:
            final = Path(stages.final_path(file))
            # Downloaded or simulated data are a folder, which Snakemake dates by this file inside it.
            for path in (final, final / ".snakemake_timestamp") if file.is_raw else (final,):
                if path.exists() and path.stat().st_mtime > now_s:
                    os.utime(path)

    def _stop(self, state: str, snakemake_logs: Iterable[str]) -> Progress:
        """Record the run's final state, tidy the cache, and copy Snakemake's log into the results folder."""
        assert self._progress is not None, "start comes first"
        self._progress.stop(state)
        tidy_cache()
        try:
            lines = [line for path in snakemake_logs for line in Path(path).read_text("utf-8", "replace").splitlines()]
            write_lines(self.work.results / "logs/snakemake.log", lines)
        except OSError as error:
            log.info("Snakemake's log stays in .snakemake (%s)", error)
        return self._progress

    def succeed(self, snakemake_logs: Iterable[str]) -> None:
        """Finish a successful run, and print a summary of the results that the targets cover."""
        with self._exit_on_error():
            unfinished = self.plan.running.keys() - self._stop("finished", snakemake_logs).done
            stages = self.plan.stages
            # `covered` is every job that the targets depend on. The summary uses those that combine all days.
            jobs = [job for job in self.plan.covered - unfinished if not job.day]
            made = {Path(stages.final_path(file)) for job in jobs for file in stages.outputs_of(job)}
            _say(closing_lines_of(self.work.results, self._config, set(filter(Path.exists, made))))

    def fail(self, snakemake_logs: Iterable[str]) -> None:
        """Finish a failed run, and print the failed jobs with their causes."""
        _say(self._stop("failed", snakemake_logs).failure_lines())

    def _clear_up(self) -> None:
        """Delete the run's work folder, and the folder `.work` if it is then empty."""
        shutil.rmtree(self.work.path, ignore_errors=True)
        # `.work` is missing after a dry run, and not empty while another run works.
        with suppress(OSError):
            self.work.path.parent.rmdir()
