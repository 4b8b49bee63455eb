"""Looking after the user's cache at the start and the end of a run."""

import logging
import os
import time
from functools import cache
from pathlib import Path

from magnetrawl.files._atomic import remove
from magnetrawl.files._cache import cache_folder, why_unwritable
from magnetrawl.files._cache_bounds import host_folders, trim_banks_and_responses, trim_kernels
from magnetrawl.files._jax_entries import repair_jax_entries

_SCRATCH = (".partial-*", "tmp*", "banks/.partial-*", "downloads/*/.partial-*", "downloads/*/tmp*")
_ABANDONED_S = 7 * 86400

log = logging.getLogger(__name__)


@cache
def _warn_once(folder: Path, reason: str) -> None:
    log.warning("%s cannot be written (%s), so jobs will be slower; XDG_CACHE_HOME moves this cache", folder, reason)


def _tidy(folder: Path) -> None:
    trim_kernels(folder)
    trim_banks_and_responses(folder)
    for scratch in [path for pattern in _SCRATCH for path in folder.glob(pattern)]:
        if scratch.stat().st_mtime < time.time() - _ABANDONED_S:
            remove(scratch)
    for host in host_folders(folder):
        before = host.stat()
        repair_jax_entries(host, thorough=True)
        # A check must not count as a use, or a host that is gone would never be forgotten.
        os.utime(host, ns=(before.st_atime_ns, before.st_mtime_ns))


def tidy_cache() -> None:
    """Bring the user's cache within its bounds, and check and seal JAX's machine code of every host.

    Everything else in the cache is sealed when it is written and checked when it is read. This imports neither JAX
    nor numba, and no state of the cache makes it fail: one that cannot be written gives one warning in a process.
    """
    folder = cache_folder()
    try:
        _tidy(folder)
    except OSError as error:
        log.info("%s cannot be tidied (%s)", folder, error)
    if reason := why_unwritable(folder):
        _warn_once(folder, reason)
