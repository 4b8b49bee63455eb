"""Wait for a server that is down. An outage is told apart from a single failing request and from a mistyped URL.

A `PassingError` is a temporary error, which a later attempt may not meet.
"""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

from magnetrawl.config import Downloads
from magnetrawl.download._retry import RefusedError, with_retries
from magnetrawl.errors import PassingError
from magnetrawl.files import write_lines

_OVERLOADED_STATUSES = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
"""The HTTP statuses that show an outage by themselves, without a test of the archive's top folder."""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 10, 300
"""The limits of a pause during an outage. Between them, each pause is as long as all earlier ones together."""
_Result = TypeVar("_Result")

log = logging.getLogger(__name__)


class OutageHandler:
    """A callable that makes a request with retries, and waits if the whole server is down.

    Parameters
    ----------
    root
        The URL of the archive.
    probe
        A function that requests the archive's top folder, to test whether the server is up.
    settings
        The settings of the downloads, whose `patience_hours` is the longest wait.
    results
        The results folder, if any. A marker file there records that the archive has answered before.
    """

    def __init__(self, root: str, probe: Callable[[], object], settings: Downloads, results: Path | None) -> None:
        self._probe, self._settings = probe, settings
        name = hashlib.sha256(root.encode()).hexdigest()[:16]
        self._record = results / "provenance/answered" / name if results else None
        self._has_answered = self._record is not None and self._record.exists()
        self._is_waiting = False
        self.abandoned = threading.Event()
        """Setting this flag makes other threads stop waiting."""

    def _is_down(self, failure: PassingError) -> bool:
        """Return whether a request's error is due to an outage of the whole server."""
        if isinstance(failure, RefusedError) and failure.status in _OVERLOADED_STATUSES:
            return True
        try:
            self._probe()
        except RefusedError as error:
            # A 5xx status is a fault of the server. Any other may mean a wrong URL, unless that URL has worked.
            return self._has_answered or error.status >= HTTPStatus.INTERNAL_SERVER_ERROR
        except PassingError:
            # An address that has never answered is more likely mistyped than down.
            return self._has_answered
        # The top folder can be listed, so only this request fails.
        return False

    def _note_answer(self) -> None:
        """Record that the archive has answered, so that a later silence is treated as an outage."""
        if self._is_waiting:
            log.warning("the archive answers again")
        if self._record and not self._has_answered:
            write_lines(self._record, [])
        self._has_answered, self._is_waiting = True, False

    def _pause(self, seconds: float, failure: PassingError) -> None:
        """Sleep during an outage, after one warning. Raise the request's error if the wait is abandoned."""
        if not self._is_waiting:
            log.warning("%s; waiting up to %g h for the archive", failure, self._settings.patience_hours)
            self._is_waiting = True
        for _ in range(round(seconds)):
            if self.abandoned.is_set():
                raise failure
            time.sleep(1)

    def __call__(self, attempt: Callable[[], _Result]) -> _Result:
        start_s, paused_s, was_down = time.monotonic(), 0.0, True
        while True:
            try:
                result = with_retries(attempt, self._settings)
            except PassingError as failure:
                if max(time.monotonic() - start_s, paused_s) >= 3600 * self._settings.patience_hours:
                    raise
                is_down = self._is_down(failure)
                if is_down:
                    pause_s = min(max(paused_s, _FIRST_PAUSE_S), _LONGEST_PAUSE_S)
                    self._pause(pause_s, failure)
                    paused_s += pause_s
                # The server is up, so the fault lies with this request. But an outage may have ended just before the
                # probe, so a server that has answered before gets one more round of retries.
                elif not (was_down and self._has_answered):
                    raise
                was_down = is_down
            else:
                self._note_answer()
                return result
