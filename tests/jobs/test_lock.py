import errno
import fcntl
import json
import time

import pytest

from magnetrawl.errors import InputError
from magnetrawl.jobs import RunLock, _lock, live_run, read_run_state, write_run_state


@pytest.fixture
def results(tmp_path, monkeypatch):
    """A results folder whose state file says `running`, although that run has ended."""
    monkeypatch.setattr(_lock, "_LOCK_WAIT_S", 0)
    RunLock(tmp_path).release()
    write_run_state(tmp_path, {"state": "running", "pid": 1})
    return tmp_path


def restate(results, **changes):
    (results / "provenance/run.json").write_text(json.dumps(read_run_state(results) | changes))


def test_a_dead_owners_lock_is_taken_and_a_live_ones_is_not(results):
    assert live_run(results) is None
    lock = RunLock(results)
    assert live_run(results)["pid"] == 1
    with pytest.raises(InputError, match="is locked by another run"):
        RunLock(results)
    lock.release()


@pytest.mark.parametrize("why", ["another machine", "no locks"])
def test_where_the_lock_cannot_tell_a_run_lives_while_it_writes_its_state(results, monkeypatch, why):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if why == "no locks":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    else:
        restate(results, host="login2")
    assert live_run(results)
    with pytest.raises(InputError, match="process 1 on "):
        RunLock(results)
    restate(results, written_s=time.time() - 301)
    assert live_run(results) is None
    RunLock(results).release()
