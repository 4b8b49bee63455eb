"""Retry a request after a temporary error, with pauses that double each time or that the server requests."""

import logging
from collections.abc import Callable
from typing import TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

from magnetrawl.config import Downloads
from magnetrawl.errors import PassingError

_MAX_PAUSE_S = 600
_Result = TypeVar("_Result")

log = logging.getLogger(__name__)


class RefusedError(PassingError):
    """The server answered with an HTTP status other than success."""

    def __init__(self, url: str, status: int, retry_after_s: float) -> None:
        super().__init__(url, f"the server answers {status}")
        self.status, self.retry_after_s = status, retry_after_s


def _last_error(state: RetryCallState) -> BaseException | None:
    """Return the exception that the last attempt raised, if any."""
    return state.outcome.exception() if state.outcome else None


def with_retries(attempt: Callable[[], _Result], settings: Downloads) -> _Result:
    """Call `attempt` and return its result, retrying up to `settings.retries` times after a temporary error."""

    def pause_s(state: RetryCallState) -> float:
        requested_s = error.retry_after_s if isinstance(error := _last_error(state), RefusedError) else 0
        return min(max(settings.first_pause_s * 2 ** (state.attempt_number - 1), requested_s), _MAX_PAUSE_S)

    return Retrying(
        retry=retry_if_exception_type(PassingError),
        stop=stop_after_attempt(settings.retries + 1),
        wait=pause_s,
        before_sleep=lambda state: log.info("%s; trying again in %.0f s", _last_error(state), state.upcoming_sleep),
        reraise=True,
    )(attempt)
