"""Run the server for warm starts, which imports what a job's script imports and then forks to run the script.

Later jobs find those imports already done. The server itself never computes, so it has no threads and can fork safely.
Each job still has a process of its own.
"""

import ast
import gc
import logging
import multiprocessing
import os
import runpy
import signal
import sys
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

from magnetrawl.jobs._process import end_with_parent

log = logging.getLogger(__name__)


class Request(NamedTuple):
    """A request to run a script in a working folder with some environment variables. `number` identifies the reply."""

    number: int
    script: str
    folder: str
    environment: dict[str, str]


def import_for(source: bytes) -> None:
    """Import everything that a script imports from magnetrawl or Snakemake, including inside its functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and str(node.module).split(".")[0] in ("magnetrawl", "snakemake"):
            exec(compile(ast.Module([node], []), "<imports>", "exec"), {})
    if "numba" in sys.modules:
        # Otherwise each job would spend half a second on Numba's imports when it first calls a compiled function.
        sys.modules["numba"].core.registry.cpu_target.target_context.refresh()


def _run(request: Request, connection: Connection, server_pid: int) -> None:
    """Run the requested script in the forked process."""
    end_with_parent(server_pid)
    # The fork inherits the server's connection and its ignoring of Ctrl-C, and must undo both.
    connection.close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment)
    sys.argv = [request.script]
    runpy.run_path(request.script, run_name="__main__")


def _start(request: Request, connection: Connection) -> BaseProcess:
    """Do a script's imports in the server, and fork a process that runs the script."""
    try:
        import_for(Path(request.script).read_bytes())
    except Exception:
        log.debug("an import failed; the job will fail in the same way, and report it", exc_info=True)
    # The garbage collector would touch every object, which makes each fork copy the memory that it could share.
    gc.freeze()
    arguments = request, connection, os.getpid()
    process = multiprocessing.get_context("fork").Process(target=_run, args=arguments, name="job")
    process.start()
    return process


def _answer(connection: Connection, running: dict[Any, tuple[int, BaseProcess]]) -> None:
    """Start requested jobs and report their exit statuses, until None is received and the last job has ended."""
    is_closing = False
    while running or not is_closing:
        for ready in wait([connection, *running]):
            if ready is not connection:
                number, process = running.pop(ready)
                process.join()
                connection.send((number, process.exitcode))
            elif (request := connection.recv()) is None:
                is_closing = True
            else:
                process = _start(request, connection)
                # The sentinel is a handle that `wait` reports as ready when the process ends.
                running[process.sentinel] = request.number, process


def serve(descriptor: int) -> None:
    """Serve requests on the connection with this file descriptor, replying to each with its number and exit status.

    If the run's end of the connection closes, the jobs are killed, since they would write into the next run's results.
    """
    # Ctrl-C reaches the jobs directly, and the server must survive it to report their exit statuses.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    running: dict[Any, tuple[int, BaseProcess]] = {}
    try:
        _answer(Connection(descriptor), running)
    except (EOFError, ConnectionError) as error:
        log.debug("the run has ended (%r)", error)
    finally:
        for _, process in running.values():
            process.kill()
