"""Clean and check the user's cache at the start and the end of a run.

The cache contains compiled kernels (numerical functions), the search's template banks and GBM's detector response. To
trim it is to delete the least recently used entries until it is within its size limits. A host is one machine, of the
several that may share a cache.
"""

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
"""The patterns of the temporary files that a killed process may leave in the cache."""
_ABANDONED_S = 7 * 86400

log = logging.getLogger(__name__)


@cache
def _warn_once(folder: Path, reason: str) -> None:
    """Warn that the cache cannot be written, once in a process."""
    log.warning("%s cannot be written (%s), so jobs will be slower; XDG_CACHE_HOME moves this cache", folder, reason)


def _tidy(folder: Path) -> None:
    """Trim the cache, delete temporary files older than a week, and check JAX's entries for every host."""
    trim_kernels(folder)
    trim_banks_and_responses(folder)
    for scratch in [path for pattern in _SCRATCH for path in folder.glob(pattern)]:
        if scratch.stat().st_mtime < time.time() - _ABANDONED_S:
            remove(scratch)
    for host in host_folders(folder):
        before = host.stat()
        repair_jax_entries(host, thorough=True)
        # A check must not count as a use, or the folder of a retired host would never be deleted.
        os.utime(host, ns=(before.st_atime_ns, before.st_mtime_ns))


def tidy_cache() -> None:
    """Trim the user's cache to its size limits, and verify the checksums of JAX's machine code for every host.

    Every other cached file gets a checksum when it is written, and is verified when it is read. This function imports
    neither JAX nor numba, and never fails. A cache that cannot be written gives one warning in a process.
    """
    folder = cache_folder()
    try:
        _tidy(folder)
    except OSError as error:
        log.info("%s cannot be tidied (%s)", folder, error)
    if reason := why_unwritable(folder):
        _warn_once(folder, reason)
