"""Provide the cache folders of compiled kernels: one for each version of the code, and one for each host.

A kernel is a numerical function that JAX or Numba compiles, and a host is one machine. To trim the cache is to delete
its least recently used folders until it is within its size limit.
"""

import logging
import os
import platform
import time
from pathlib import Path

from magnetrawl.files._cache import cache_folder
from magnetrawl.files._cache_bounds import COMPILERS, trim_kernels

_TRIM_EVERY_S = 3600

log = logging.getLogger(__name__)


def _in_use(folder: Path) -> Path:
    """Create a folder, mark it as recently used, and return it. Trim the kernels if it is new, or else hourly."""
    trimmed = cache_folder() / "kernels/.trimmed"
    try:
        is_new = not folder.is_dir()
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
        # Measuring every host's folder would cost too much for each job.
        if is_new or not trimmed.exists() or trimmed.stat().st_mtime < time.time() - _TRIM_EVERY_S:
            trim_kernels(cache_folder())
            trimmed.touch()
    except OSError as error:
        log.info("%s cannot be created or trimmed (%s)", folder, error)
    return folder


def kernel_folder(compiler: str, key: str) -> Path:
    """Return the folder for one version of the code, mark it as used, and limit the size of all cached kernels.

    Parameters
    ----------
    compiler
        `jax` or `numba`.
    key
        A hash of the code.

    Returns
    -------
    Path
        The folder, which may be missing if the cache cannot be written.
    """
    return _in_use(cache_folder() / "kernels" / compiler / key)


def host_kernel_folder() -> Path:
    """Return this host's folder for JAX's machine code, mark it as used, and limit the size of all cached kernels.

    Each host has its own folder, because machine code uses the instructions of the host's processor.

    Returns
    -------
    Path
        The folder, which may be missing if the cache cannot be written.
    """
    host = platform.node()
    # A host that has no name, or is named `jax` or `numba`, gets a prefix so that it takes no other folder's path.
    return _in_use(cache_folder() / "kernels" / (f"host-{host}" if host in ("", *COMPILERS) else host))
