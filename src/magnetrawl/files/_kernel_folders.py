"""Where kernels are kept: in a folder for each state of their code or for each host, until it falls out of use."""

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
        log.info("%s cannot be kept in order (%s)", folder, error)
    return folder


def kernel_folder(compiler: str, key: str) -> Path:
    """Give the folder for one state of the code, mark it as in use, and keep all kernels within their bound.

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
    """Do the same as `kernel_folder` for JAX's machine code, which uses the instructions of this host's processor."""
    host = platform.node()
    return _in_use(cache_folder() / "kernels" / (f"host-{host}" if host in ("", *COMPILERS) else host))
