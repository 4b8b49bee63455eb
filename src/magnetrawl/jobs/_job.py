"""What every workflow script shares: a log, its share of the cores, provenance, and errors that a user can read."""

import errno
import logging
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from magnetrawl.errors import OneLineError
from magnetrawl.files import remove_leftovers
from magnetrawl.jobs._process import keep_freed_memory, share_compiled_kernels
from magnetrawl.provenance import FORCED, stamp_tables

log = logging.getLogger("magnetrawl")


def results_of(snakemake: Any) -> Path:
    """The results folder, for a rule that has no parameter for it because a new one would repeat its jobs."""
    return Path(str(snakemake.config["results"]).strip()).expanduser()


@contextmanager
def job(snakemake: Any) -> Iterator[bool]:
    """Log everything to a file and warnings to the terminal. Bad input ends the job with one line.

    Yields whether the job was forced, in which case it must reuse nothing.
    """
    # XLA would otherwise start a thread for every core of the machine, whatever share the job was given.
    os.environ["PJRT_NPROC"] = str(snakemake.threads)
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    logging.basicConfig(
        format="%(levelname)s: %(message)s", handlers=[terminal, logging.FileHandler(snakemake.log[0], "w", "utf-8")]
    )
    log.setLevel(logging.INFO)
    # On a full disk the log fails too, which must not bury the message on the terminal.
    logging.raiseExceptions = False
    keep_freed_memory()
    share_compiled_kernels()
    stamp_tables(snakemake.rule, dict(snakemake.params.items()), snakemake.config)
    try:
        for output in snakemake.output:
            remove_leftovers(output)
        stage, day = snakemake.params.get("version"), "-".join(snakemake.wildcards)
        yield stage is not None and stage.recorded(day) == FORCED
        if stage is not None:
            stage.record(day)
        usage = resource.getrusage(resource.RUSAGE_SELF)
        gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        log.info("done in %.1f s of CPU time and %.2f GB", usage.ru_utime + usage.ru_stime, gigabytes)
    except OneLineError as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            log.error(
                "%s: cannot be written (%s); make room and run again", snakemake.output[0], os.strerror(error.errno)
            )
        else:
            log.exception("the job failed")
        sys.exit(1)
