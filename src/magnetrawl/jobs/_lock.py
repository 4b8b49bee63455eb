"""One run at a time in a results folder.

The lock is the operating system's, so it ends with its process, however that ends. Some shared file systems do not
carry such locks between machines, so a run also writes the time into its state file while it lives.
"""

import fcntl
import json
import logging
import platform
import time
from pathlib import Path
from typing import IO, Any

from magnetrawl.errors import InputError
from magnetrawl.files import write_lines

_LOCK, _STATE = "provenance/run.lock", "provenance/run.json"
_FORMAT_VERSION = 1
_LONGEST_SILENCE_S = 300
"""A run on another machine counts as dead once it has not written its state for this long."""
_PATIENCE_S = 2
"""Whoever asks whether a run is alive holds the lock for a moment."""

log = logging.getLogger(__name__)


def read_run_state(results: Path) -> dict[str, Any]:
    """Give what the latest run wrote of itself, or nothing if no run of this release has begun in the folder."""
    try:
        return json.loads((results / _STATE).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except ValueError:
        log.warning("%s is damaged, so nothing is known of the last run", results / _STATE)
        return {}


def write_run_state(results: Path, state: dict[str, Any]) -> None:
    """Store a run's state with this machine's name and the present time."""
    signed = state | {"format_version": _FORMAT_VERSION, "host": platform.node(), "written_s": time.time()}
    write_lines(results / _STATE, [json.dumps(signed)])


def _try_lock(file: IO[bytes], kind: int) -> bool | None:
    """Say whether the lock was had. None means that the file system has no locks."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        log.debug("%s cannot be locked (%s)", file.name, error)
        return None
    return True


def _lives_unseen_by_the_lock(state: dict[str, Any], *, has_locks: bool) -> bool:
    if state.get("state") != "running" or (has_locks and state["host"] == platform.node()):
        return False
    return time.time() - state["written_s"] < _LONGEST_SILENCE_S


def live_run(results: Path) -> dict[str, Any] | None:
    """Give the state of the run that is working in this folder now, or None if there is none."""
    try:
        with (results / _LOCK).open("rb") as file:
            is_free = _try_lock(file, fcntl.LOCK_SH)
    except (FileNotFoundError, NotADirectoryError):
        return None
    state = read_run_state(results)
    return state if is_free is False or _lives_unseen_by_the_lock(state, has_locks=is_free is not None) else None


class RunLock:
    """Holds a results folder from its creation until `release` or the end of the process.

    Raises
    ------
    InputError
        If another run is alive in the folder.
    """

    def __init__(self, results: Path) -> None:
        (results / _LOCK).parent.mkdir(parents=True, exist_ok=True)
        self._file = (results / _LOCK).open("ab")
        deadline_s = time.monotonic() + _PATIENCE_S
        while (is_had := _try_lock(self._file, fcntl.LOCK_EX)) is False and time.monotonic() < deadline_s:
            time.sleep(0.05)
        state = read_run_state(results)
        if is_had is False or _lives_unseen_by_the_lock(state, has_locks=is_had is not None):
            self.release()
            raise self.refusal(results, state)

    @staticmethod
    def refusal(results: Path, state: dict[str, Any]) -> InputError:
        """Make the error that tells a second run about the first."""
        owner = f"process {state['pid']} on {state['host']}" if state.get("state") == "running" else "just starting"
        return InputError(results, f"is locked by another run ({owner}); `magnetrawl status` says how far that is")

    def release(self) -> None:
        """Let the next run have the folder."""
        self._file.close()
