"""Set up what every workflow script needs: a log, a thread limit, provenance, and errors that a user can read.

A run is one execution of the Snakemake workflow, and a job is one of its rules applied to one day or to all days.
Provenance is the record of the settings and software that made each table.
"""

import errno
import logging
import multiprocessing
import os
import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from magnetrawl.errors import OneLineError, PassingError
from magnetrawl.jobs._lock import live_run
from magnetrawl.jobs._process import keep_freed_memory, share_compiled_kernels
from magnetrawl.jobs._task import LessDataError, ReasonKind, Task
from magnetrawl.jobs._work_folder import Message
from magnetrawl.provenance import stamp_tables

_WATCH_S = 1
"""The interval at which a job checks that its run is still alive."""
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The error numbers of a full disk, an exceeded quota and a file that is too large."""

log = logging.getLogger("magnetrawl")


class _Messenger(logging.Handler):
    """A log handler that sends a job's warnings and its outcome to the run, which may be on another machine."""

    def __init__(self, task: Task) -> None:
        super().__init__(logging.WARNING)
        # Standard error (descriptor 2) is duplicated here, before `_start_log` redirects it to the log file.
        self._task, self._terminal = task, os.dup(2)

    def send(self, kind: str, text: str = "") -> None:
        """Send the run a message of a kind: `started`, `done`, `failed` or `warning`."""
        try:
            self._task.work.send(Message(self._task.job, kind, text))
        except OSError as error:
            # If the disk is full, the message can only go to the terminal.
            os.write(self._terminal, f"{self._task.job}: {kind}: {text or error.strerror}\n".encode())

    def emit(self, record: logging.LogRecord) -> None:
        """Send a logged warning to the run."""
        self.send("warning", record.getMessage())

    def fail(self, cause: str) -> None:
        """Log the traceback, tell the run why the job failed, and exit with status 1."""
        log.info("the job failed: %s", cause, exc_info=True)
        self.send("failed", cause)
        sys.exit(1)


def _run_is_alive(task: Task) -> bool:
    """Return whether the run that started this job is still running."""
    return (live_run(task.results) or {}).get("run") == task.work.run


def _end_with_the_run(task: Task) -> None:
    """Check the run every second, and kill this job and its child processes once the run has ended."""
    while True:
        time.sleep(_WATCH_S)
        try:
            if not _run_is_alive(task):
                break
        except OSError as error:
            log.info("it is not known whether the run is alive (%s)", error)
    for child in multiprocessing.active_children():
        child.kill()
    os._exit(1)


def _start_log(path: str, messenger: _Messenger) -> None:
    """Send log messages and standard error to the job's log file, which so also captures what libraries print."""
    with Path(path).open("ab") as file:
        os.dup2(file.fileno(), 2)
    logging.basicConfig(format="%(levelname)s: %(message)s", handlers=[messenger, logging.StreamHandler()], force=True)
    log.setLevel(logging.INFO)
    # On a full disk the log fails too, and its errors must not hide the real cause.
    logging.raiseExceptions = False


def _cause(error: Exception, task: Task, log_path: str) -> str:
    """Describe an exception in one line for the user."""
    if isinstance(error, OneLineError):
        return str(error)
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return f"{task.results}: cannot be written ({os.strerror(error.errno)}); make room and run again"
    return f"{type(error).__name__}: {' '.join(str(error).split())} (the traceback is in {log_path})"


@contextmanager
def job(snakemake: Any) -> Iterator[Task]:
    """Surround a workflow script's work. The job's outputs replace the earlier ones only if the block succeeds.

    Parameters
    ----------
    snakemake
        The object that Snakemake gives a script.

    Yields
    ------
    Task
        The job's settings, paths and raw files, as the run has planned them.
    """
    task: Task = snakemake.params.task
    # JAX's compiler, XLA, would otherwise start a thread for every core of the machine, however few the job was given.
    os.environ["PJRT_NPROC"] = str(snakemake.threads)
    messenger = _Messenger(task)
    try:
        _start_log(snakemake.log[0], messenger)
        messenger.send("started")
        threading.Thread(target=_end_with_the_run, args=(task,), daemon=True).start()
        # For speed, the C library reuses the memory of freed arrays, and JAX caches its compiled functions on disk.
        keep_freed_memory()
        share_compiled_kernels()
        # Every table that the job writes gets this provenance in its metadata.
        stamp_tables(snakemake.rule, {"version": task.version} | task.settings, snakemake.config)
        # This hashes the inputs and lists the mission data ("raw") files, so that a later run can tell what has
        # changed.
        task.begin()
        try:
            yield task
        except LessDataError as error:
            # Raw files that the job once read are gone. If it ran only to add new files, the old results can stay.
            if task.reason_kind is not ReasonKind.NEW_FILES:
                raise
            log.warning("%s", error)
            task.keep_earlier_results(snakemake.output)
        else:
            if not _run_is_alive(task):
                raise PassingError(task.results, "the run that started this job has ended")
            # The outputs move from the run's temporary folder to the results folder.
            task.publish_outputs(snakemake.output)
    except Exception as error:  # noqa: BLE001 (it is reported, and ends the job)
        messenger.fail(_cause(error, task, snakemake.log[0]))
    usage = resource.getrusage(resource.RUSAGE_SELF)
    # The peak memory is in bytes on macOS, and in kilobytes elsewhere.
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    log.info("done in %.1f s of CPU time and %.2f GB", usage.ru_utime + usage.ru_stime, gigabytes)
    messenger.send("done")
