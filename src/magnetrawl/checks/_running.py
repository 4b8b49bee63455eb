"""Running checks side by side, so that none can hide another by failing or by hanging."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from magnetrawl.errors import OneLineError


class Status(Enum):
    """How a check ended. A note tells of something optional that is absent, or that could not be tried."""

    OK = "ok"
    NOTE = "note"
    FAILED = "FAIL"


class Finding(NamedTuple):
    """One line of the report."""

    status: Status
    subject: str
    text: str
    advice: str = ""


class Outcome(NamedTuple):
    """What a check returns, unless it raises."""

    text: str
    status: Status = Status.OK
    advice: str = ""
    next_checks: Sequence["Check"] = ()
    """Those that need what this one found."""


class Check(NamedTuple):
    subject: str
    attempt: Callable[[], Outcome]
    advice: str
    """What to do about a fault."""


def note(text: str, advice: str = "") -> Outcome:
    return Outcome(text, Status.NOTE, advice)


def fault(text: str, advice: str = "") -> Outcome:
    return Outcome(text, Status.FAILED, advice)


def _outcome_of(check: Check) -> Outcome:
    try:
        return check.attempt()
    except (OneLineError, OSError) as error:
        return fault(str(error))
    except Exception as error:  # noqa: BLE001  # It is reported, and the other checks go on.
        place = traceback.extract_tb(error.__traceback__)[-1]
        text = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"
        return fault(text, "magnetrawl did not foresee this; please report it")


class _Running(threading.Thread):
    def __init__(self, check: Check) -> None:
        super().__init__(daemon=True)
        self._check = check
        self.start()

    def run(self) -> None:
        self._outcome = _outcome_of(self._check)
        self._followers = [_Running(check) for check in self._outcome.next_checks]

    def findings(self, start_s: float, limit_s: float) -> Iterator[Finding]:
        self.join(max(start_s + limit_s - time.monotonic(), 0))
        if self.is_alive():
            advice = "The server or the disk is slow; try again later"
            yield Finding(Status.FAILED, self._check.subject, f"not finished after {limit_s:g} s", advice)
            return
        status, advice = self._outcome.status, self._outcome.advice
        if status is Status.FAILED and not advice:
            advice = self._check.advice
        yield Finding(status, self._check.subject, self._outcome.text, advice)
        for follower in self._followers:
            yield from follower.findings(start_s, limit_s)


def findings_of(checks: Sequence[Check], limit_s: float) -> list[Finding]:
    """In the order given, each followed by those that depend on it."""
    start_s = time.monotonic()
    running = [_Running(check) for check in checks]
    return [finding for each in running for finding in each.findings(start_s, limit_s)]
