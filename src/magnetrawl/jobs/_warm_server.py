"""A process that imports what a job's script imports, and then forks to run it. Later jobs find the imports done.

It never computes, so it has no threads, and each job still has a process of its own.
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
    number: int
    script: str
    folder: str
    environment: dict[str, str]


def import_for(source: bytes) -> None:
    """Do a script's imports, those inside its functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and str(node.module).split(".")[0] in ("magnetrawl", "snakemake"):
            exec(compile(ast.Module([node], []), "<imports>", "exec"), {})
    if "numba" in sys.modules:
        # Numba would do half a second more of importing at each job's first kernel.
        sys.modules["numba"].core.registry.cpu_target.target_context.refresh()


def _run(request: Request, connection: Connection, server_pid: int) -> None:
    end_with_parent(server_pid)
    connection.close()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment)
    sys.argv = [request.script]
    runpy.run_path(request.script, run_name="__main__")


def _start(request: Request, connection: Connection) -> BaseProcess:
    try:
        import_for(Path(request.script).read_bytes())
    except Exception:
        log.debug("the job will meet this fault too, and report it", exc_info=True)
    # The collector would touch every object, and so make each job copy them all.
    gc.freeze()
    arguments = request, connection, os.getpid()
    process = multiprocessing.get_context("fork").Process(target=_run, args=arguments, name="job")
    process.start()
    return process


def _answer(connection: Connection, running: dict[Any, tuple[int, BaseProcess]]) -> None:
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
                running[process.sentinel] = request.number, process


def serve(descriptor: int) -> None:
    """Answer each request with its number and its exit status, until None is sent and the last job has ended.

    If the other end is gone, the jobs are killed, since they would write into the results of the next run.
    """
    # An interrupt reaches the jobs by itself, and their ends must still be reported.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    running: dict[Any, tuple[int, BaseProcess]] = {}
    try:
        _answer(Connection(descriptor), running)
    except (EOFError, ConnectionError) as error:
        log.debug("the run has ended (%r)", error)
    finally:
        for _, process in running.values():
            process.kill()
