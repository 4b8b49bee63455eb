"""Run the checks in parallel threads, so that a check that fails or hangs does not prevent the others."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from magnetrawl.errors import OneLineError


class Status(Enum):
    """The result of a check. A note is not a failure: something optional is absent, or could not be tested."""

    OK = "ok"
    NOTE = "note"
    FAILED = "FAIL"


class Finding(NamedTuple):
    """The result of one check, which is printed as one line."""

    status: Status
    subject: str
    """The name of the check, such as "GBM archive"."""
    text: str
    """What the check found."""
    advice: str = ""
    """What the user should do about it, if anything."""


class Outcome(NamedTuple):
    """The value that a check's function returns. The function may raise an error instead."""

    text: str
    status: Status = Status.OK
    advice: str = ""
    next_checks: Sequence["Check"] = ()
    """The checks to run next, which depend on what this check found."""


class Check(NamedTuple):
    """A check that has not run yet: its name, the function that performs it, and the advice if it fails."""

    subject: str
    attempt: Callable[[], Outcome]
    advice: str
    """What the user should do about a failure, unless the outcome has its own advice."""


def note(text: str, advice: str = "") -> Outcome:
    """Return the outcome of a check that found something worth mentioning, but no failure."""
    return Outcome(text, Status.NOTE, advice)


def failure(text: str, advice: str = "") -> Outcome:
    """Return the outcome of a check that failed."""
    return Outcome(text, Status.FAILED, advice)


def _outcome_of(check: Check) -> Outcome:
    """Perform a check, and turn any error that it raises into a failure."""
    try:
        return check.attempt()
    except (OneLineError, OSError) as error:
        return failure(str(error))
    except Exception as error:  # noqa: BLE001  # The error is reported, and the other checks continue.
        frame = traceback.extract_tb(error.__traceback__)[-1]
        text = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {error}"
        return failure(text, "This error was unexpected; please report it")


class _Running(threading.Thread):
    """A thread that performs one check, and then starts the checks that depend on it."""

    def __init__(self, check: Check) -> None:
        super().__init__(daemon=True)
        self._check = check
        self.start()

    def run(self) -> None:
        """Perform the check and start its dependent checks."""
        self._outcome = _outcome_of(self._check)
        self._dependents = [_Running(check) for check in self._outcome.next_checks]

    def findings(self, start_s: float, limit_s: float) -> Iterator[Finding]:
        """Wait until at most `limit_s` after `start_s`, and yield the findings of this check and its dependents."""
        self.join(max(start_s + limit_s - time.monotonic(), 0))
        if self.is_alive():
            advice = "The server or the disk is slow; try again later"
            yield Finding(Status.FAILED, self._check.subject, f"not finished after {limit_s:g} s", advice)
            return
        status, advice = self._outcome.status, self._outcome.advice
        if status is Status.FAILED and not advice:
            advice = self._check.advice
        yield Finding(status, self._check.subject, self._outcome.text, advice)
        for dependent in self._dependents:
            yield from dependent.findings(start_s, limit_s)


def findings_of(checks: Sequence[Check], limit_s: float) -> list[Finding]:
    """Run the checks and return their findings in order, each followed by those of the checks that depend on it."""
    start_s = time.monotonic()
    running = [_Running(check) for check in checks]
    return [finding for thread in running for finding in thread.findings(start_s, limit_s)]
