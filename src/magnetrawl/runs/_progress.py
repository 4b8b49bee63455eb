"""Follow a run's jobs: show their progress, warnings and failures, and write the state for `magnetrawl status`."""

import logging
import os
import sys
import threading
import time
from collections import Counter
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from tqdm import tqdm

from magnetrawl.jobs import Message, WorkFolder, write_run_state
from magnetrawl.provenance import Job

_POLL_S = 0.5
_HEARTBEAT_S = 20
"""The state file is rewritten at least this often, which shows other machines that the run is alive."""
_LONGEST_SILENCE_S = 600
"""Without a terminal, a line is printed after each tenth of the jobs, or after this long without a line."""
_MOST_FAILURES_LISTED = 10
_BAR = "{percentage:3.0f}% |{bar:20}| {n_fmt} of {total_fmt} jobs, {elapsed}{postfix}"

_reported = threading.Event()

log = logging.getLogger(__name__)


def failures_were_reported() -> bool:
    """Say whether the run has already listed its failed jobs, so that Snakemake's log need not repeat them.

    Returns
    -------
    bool
        True if this process's run has printed at least one failed job with its cause.
    """
    return _reported.is_set()


def failure_line(job: Job, cause: str) -> str:
    """Return the indented line that names a failed job and its cause."""
    return f"  {job.day}, {job.rule}: {cause}" if job.day else f"  {job.rule}: {cause}"


class Progress:
    """A background thread that reads the jobs' messages and shows the run's progress, until `stop` is called."""

    def __init__(self, work: WorkFolder, jobs: Collection[Job], *, is_quiet: bool) -> None:
        self._work, self._is_quiet = work, is_quiet
        self._planned, self._total = Counter(job.rule for job in jobs), len(jobs)
        self._started_at, self._started_s = datetime.now(UTC), time.monotonic()
        self._printed_tenths, self._printed_s, self._written_s = 0, self._started_s, self._started_s
        self._running: dict[Job, None] = {}
        self._failed: dict[Job, str] = {}
        self.done: set[Job] = set()
        write_run_state(work.results, self._state("running"))
        has_bar = sys.stderr.isatty() and not is_quiet
        self._bar = tqdm(total=self._total, bar_format=_BAR, disable=not has_bar, leave=False, dynamic_ncols=True)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def _state(self, state: str) -> dict[str, Any]:
        """Return the content of the run's state file. `state` is `running`, `finished` or `failed`."""
        done = Counter(job.rule for job in self.done)
        return {
            "run": self._work.run,
            "state": state,
            "pid": os.getpid(),
            "started_at": self._started_at.isoformat(timespec="seconds"),
            "jobs": {rule: [done[rule], count] for rule, count in self._planned.items()},
            "running": list(self._running),
            "failed": [[*job, cause] for job, cause in self._failed.items()],
        }

    def _handle_message(self, message: Message) -> None:
        """Update the lists of running, done and failed jobs from a message, and print any warning or error."""
        job, kind, text = message
        if kind == "warning":
            tqdm.write(f"WARNING: {text}", sys.stderr)
        elif kind == "started":
            self._running[job] = None
            self._failed.pop(job, None)
        else:
            self._running.pop(job, None)
            if kind == "done":
                self.done.add(job)
            else:
                self._failed[job] = text
                tqdm.write(f"ERROR: {text} [{job}]", sys.stderr)

    def _show(self) -> None:
        """Update the progress bar. Without a terminal, print a line of progress when one is due."""
        self._bar.n = len(self.done)
        self._bar.set_postfix_str(", ".join(map(str, list(self._running)[:3])))
        tenths, now_s = 10 * len(self.done) // max(self._total, 1), time.monotonic()
        is_due = tenths > self._printed_tenths or now_s - self._printed_s > _LONGEST_SILENCE_S
        if self._bar.disable and not self._is_quiet and is_due:
            elapsed = timedelta(seconds=round(now_s - self._started_s))
            print(f"{len(self.done):,} of {self._total:,} jobs done after {elapsed}.", file=sys.stderr)
            self._printed_tenths, self._printed_s = tenths, now_s

    def _update(self, state: str) -> None:
        """Handle the waiting messages, and write the state file if anything has changed or it is getting old."""
        try:
            messages = self._work.take_messages()
            for message in messages:
                self._handle_message(message)
            self._show()
            if state == "failed":
                # A job that is still listed as running after the run has failed died without reporting.
                unexplained = "it ended without a message; it may have been stopped or exceeded a memory or time limit"
                self._failed |= dict.fromkeys(self._running, unexplained)
                self._running.clear()
        except OSError as error:
            # The terminal may be gone, and the run should go on without it.
            log.info("the progress cannot be shown (%s)", error)
            messages = []
        if messages or state != "running" or time.monotonic() - self._written_s > _HEARTBEAT_S:
            try:
                write_run_state(self._work.results, self._state(state))
            except OSError as error:
                log.info("the run's state cannot be written (%s)", error)
            self._written_s = time.monotonic()

    def _follow(self) -> None:
        """Poll for messages until the run stops."""
        while not self._stopping.wait(_POLL_S):
            self._update("running")

    def stop(self, state: str) -> None:
        """Handle the last messages, and record that the run has `finished` or `failed`."""
        self._stopping.set()
        self._thread.join()
        self._update(state)
        self._bar.close()

    def failure_lines(self) -> Iterator[str]:
        """Yield the lines that a failed run prints at its end."""
        yield (
            f"The run failed after {len(self.done):,} of {self._total:,} jobs. The results of those jobs are "
            f"saved, and all other results are unchanged. The logs are in {self._work.results / 'logs'}."
        )
        failed = sorted(self._failed.items(), key=lambda failure: failure[0].day)
        if failed:
            _reported.set()
            yield "Fix these errors, and then run the same command again:"
        yield from (failure_line(job, cause) for job, cause in failed[:_MOST_FAILURES_LISTED])
        if more := failed[_MOST_FAILURES_LISTED:]:
            yield f"  and {len(more):,} more, which `magnetrawl status` lists."
