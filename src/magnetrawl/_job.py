"""What every workflow script shares: a log file, its share of the cores, and errors that a user can read."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from magnetrawl._errors import InputError


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Log everything to a file and warnings to the terminal. Bad input ends the job with one line."""
    # XLA would otherwise start a thread for every core of the machine, whatever share the job was given.
    os.environ["PJRT_NPROC"] = str(snakemake.threads)
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    logging.basicConfig(
        format="%(levelname)s: %(message)s", handlers=[terminal, logging.FileHandler(snakemake.log[0], "w", "utf-8")]
    )
    log = logging.getLogger("magnetrawl")
    log.setLevel(logging.INFO)
    try:
        yield
    except InputError as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.exception("the job failed")
        sys.exit(1)
