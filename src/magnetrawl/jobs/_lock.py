"""Allow only one run at a time in a results folder.

A run holds an operating-system lock, which is released however its process ends. Some shared file systems do not carry
such locks between machines, so a run also writes the current time into its state file at regular intervals.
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
"""A run on another machine counts as dead once it has not written its state file for this long."""
_LOCK_WAIT_S = 2
"""How long a new run waits for the lock. A process that checks for a live run holds the lock for a moment."""

log = logging.getLogger(__name__)


def read_run_state(results: Path) -> dict[str, Any]:
    """Read the state file of the latest run in a results folder.

    Parameters
    ----------
    results
        The results folder.

    Returns
    -------
    dict
        The run's state and progress. It is empty if the file is missing or damaged.
    """
    try:
        return json.loads((results / _STATE).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except ValueError:
        log.warning("%s is damaged, so nothing is known of the last run", results / _STATE)
        return {}


def write_run_state(results: Path, state: dict[str, Any]) -> None:
    """Write a run's state file, adding this machine's name and the current time.

    Parameters
    ----------
    results
        The results folder.
    state
        The run's state and progress.
    """
    full_state = state | {"format_version": _FORMAT_VERSION, "host": platform.node(), "written_s": time.time()}
    write_lines(results / _STATE, [json.dumps(full_state)])


def _try_lock(file: IO[bytes], kind: int) -> bool | None:
    """Try to take a lock without waiting. Return whether that succeeded, or None if the file system has no locks."""
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        log.debug("%s cannot be locked (%s)", file.name, error)
        return None
    return True


def _is_alive_by_state_file(state: dict[str, Any], *, has_locks: bool) -> bool:
    """Return whether the state file shows a live run that the lock cannot reveal, such as one on another machine."""
    # Where locks work, a live run on this machine would hold the lock, so its state file is not trusted.
    if state.get("state") != "running" or (has_locks and state["host"] == platform.node()):
        return False
    return time.time() - state["written_s"] < _LONGEST_SILENCE_S


def live_run(results: Path) -> dict[str, Any] | None:
    """Find out whether a run is working in a results folder now.

    Parameters
    ----------
    results
        The results folder.

    Returns
    -------
    dict or None
        The state of that run, or None if there is none.
    """
    try:
        with (results / _LOCK).open("rb") as file:
            is_free = _try_lock(file, fcntl.LOCK_SH)
    except (FileNotFoundError, NotADirectoryError):
        return None
    state = read_run_state(results)
    return state if is_free is False or _is_alive_by_state_file(state, has_locks=is_free is not None) else None


class RunLock:
    """An exclusive lock on a results folder, held until `release` is called or the process ends.

    Parameters
    ----------
    results
        The results folder.

    Raises
    ------
    InputError
        If another run is working in the folder.
    """

    def __init__(self, results: Path) -> None:
        (results / _LOCK).parent.mkdir(parents=True, exist_ok=True)
        self._file = (results / _LOCK).open("ab")
        deadline_s = time.monotonic() + _LOCK_WAIT_S
        while (is_acquired := _try_lock(self._file, fcntl.LOCK_EX)) is False and time.monotonic() < deadline_s:
            time.sleep(0.05)
        state = read_run_state(results)
        if is_acquired is False or _is_alive_by_state_file(state, has_locks=is_acquired is not None):
            self.release()
            raise self.locked_error(results, state)

    @staticmethod
    def locked_error(results: Path, state: dict[str, Any]) -> InputError:
        """Return the error which tells a second run that the folder is locked by the run with this state."""
        owner = f"process {state['pid']} on {state['host']}" if state.get("state") == "running" else "just starting"
        return InputError(results, f"is locked by another run ({owner}); `magnetrawl status` shows its progress")

    def release(self) -> None:
        """Release the lock, so that another run can use the folder."""
        self._file.close()
