"""Following a run's jobs: a progress bar, their warnings, their failures, and the state that `status` reads."""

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
_LONGEST_SILENCE_S = 600
"""Without a terminal there is a line for each tenth of the jobs, and one after this long."""
_MOST_FAILURES_LISTED = 10
_BAR = "{percentage:3.0f}% |{bar:20}| {n_fmt} of {total_fmt} jobs, {elapsed}{postfix}"

_reported = threading.Event()

log = logging.getLogger(__name__)


def failures_were_reported() -> bool:
    """Say whether this process's run has ended with a list of its failed jobs."""
    return _reported.is_set()


def failure_line(job: Job, cause: str) -> str:
    return f"  {job.day}, {job.rule}: {cause}" if job.day else f"  {job.rule}: {cause}"


class Progress:
    """Reads the jobs' messages in a thread of its own, from its creation until `stop`."""

    def __init__(self, work: WorkFolder, jobs: Collection[Job], *, is_quiet: bool) -> None:
        self._work, self._is_quiet = work, is_quiet
        self._planned, self._total = Counter(job.rule for job in jobs), len(jobs)
        self._started_at, self._started_s = datetime.now(UTC), time.monotonic()
        self._told_tenths, self._told_s, self._written_s = 0, self._started_s, self._started_s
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

    def _hear(self, message: Message) -> None:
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
        self._bar.n = len(self.done)
        self._bar.set_postfix_str(", ".join(map(str, list(self._running)[:3])))
        tenths, now_s = 10 * len(self.done) // max(self._total, 1), time.monotonic()
        is_due = tenths > self._told_tenths or now_s - self._told_s > _LONGEST_SILENCE_S
        if self._bar.disable and not self._is_quiet and is_due:
            elapsed = timedelta(seconds=round(now_s - self._started_s))
            print(f"{len(self.done):,} of {self._total:,} jobs done after {elapsed}.", file=sys.stderr)
            self._told_tenths, self._told_s = tenths, now_s

    def _catch_up(self, state: str) -> None:
        try:
            messages = self._work.take_messages()
            for message in messages:
                self._hear(message)
            self._show()
            if state == "failed":
                unexplained = "it ended without a word; it may have been stopped, or killed for its memory or time"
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
        while not self._stopping.wait(_POLL_S):
            self._catch_up("running")

    def stop(self, state: str) -> None:
        """Hear the last messages, and record that the run has `finished` or `failed`."""
        self._stopping.set()
        self._thread.join()
        self._catch_up(state)
        self._bar.close()

    def failure_lines(self) -> Iterator[str]:
        """Give the lines with which a failed run ends."""
        yield (
            f"The run failed after {len(self.done):,} of {self._total:,} jobs. What they made is kept, and so are "
            f"the earlier results of the others. The logs are in {self._work.results / 'logs'}."
        )
        failed = sorted(self._failed.items(), key=lambda each: each[0].day)
        if failed:
            _reported.set()
            yield "Run the same command again once these are mended:"
        yield from (failure_line(job, cause) for job, cause in failed[:_MOST_FAILURES_LISTED])
        if more := failed[_MOST_FAILURES_LISTED:]:
            yield f"  and {len(more):,} more, which `magnetrawl status` lists."
