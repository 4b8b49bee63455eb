"""Start local jobs "warm", as forks of a process that has already imported their packages.

The imports would otherwise take longer than most jobs' own work.
"""

import atexit
import itertools
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import Future
from importlib import import_module
from pathlib import Path
from typing import Any

from magnetrawl.jobs._warm_server import Request
from magnetrawl.kernels import is_tested_with

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")}
"""The environment variables that limit each numerical library to one thread, as Snakemake does for a one-core job."""
_NEEDS_COLD_START = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")
"""If a script has any of these attributes, it needs Snakemake's own way of starting it."""


class WarmStarts:
    """A client of the server process that forks to run Python scripts. Any thread may call `run`."""

    def __init__(self) -> None:
        self._connection, server_end = multiprocessing.Pipe()
        program = f"from magnetrawl.jobs._warm_server import serve; serve({server_end.fileno()})"
        with server_end:
            # -P keeps the working folder off the path, as it is for a script.
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-c", program], pass_fds=[server_end.fileno()], env=os.environ | _ONE_THREAD
            )
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._waiting: dict[int, Future[int]] = {}
        self.is_open = True
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        """Pass each exit status from the server to the thread that waits for it, until the server ends."""
        try:
            while True:
                number, status = self._connection.recv()
                self._waiting.pop(number).set_result(status)
        except (EOFError, ConnectionError):
            with self._lock:
                self.is_open = False
                for outcome in self._waiting.values():
                    outcome.set_exception(OSError("the process that starts the jobs has ended; run again"))

    def run(self, script: str, environment: dict[str, str]) -> int:
        """Run a script with these environment variables, wait for it to end, and return its exit status."""
        outcome: Future[int] = Future()
        with self._lock:
            if not self.is_open:
                raise OSError("the process that starts the jobs has ended; run again")
            request = Request(next(self._numbers), str(Path(script).absolute()), str(Path.cwd()), environment)
            self._waiting[request.number] = outcome
            self._connection.send(request)
        return outcome.result()

    def close(self) -> None:
        """Stop the server and wait for it, which also adds the jobs' CPU time to that of this process's children."""
        with self._lock:
            if self.is_open and self._server.poll() is None:
                # None tells the server to exit once its jobs have ended.
                self._connection.send(None)
        self._server.wait()


def start_jobs_warm() -> None:
    """Have Snakemake start its Python scripts as forks of one process that has already done their imports.

    Jobs start in Snakemake's own way if `MAGNETRAWL_COLD_JOBS` is set, if Snakemake, numba or JAX has a version on
    which this was not tested, and on any system but Linux, since other systems' libraries do not survive a fork.
    """
    if sys.platform != "linux" or os.environ.get("MAGNETRAWL_COLD_JOBS"):
        return
    if not is_tested_with("warm starts", "snakemake", "numba", "jax"):
        return
    script_class = import_module("snakemake.script").PythonScript
    starts, start_cold = WarmStarts(), script_class.execute_script
    atexit.register(starts.close)

    # This replaces Snakemake's method of the same name. `fname` is the script's path, and `start_cold` the original.
    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        if not starts.is_open or any(getattr(script, name) is not None for name in _NEEDS_COLD_START):
            start_cold(script, fname, edit=edit)
            return
        environment = os.environ | _ONE_THREAD
        if folder := script.resources.get("tmpdir"):
            environment["TMPDIR"] = str(folder)
        if status := starts.run(fname, environment):
            raise subprocess.CalledProcessError(status, f"python {fname}")

    script_class.execute_script = execute_script
