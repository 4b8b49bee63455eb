"""Settings of the whole process that make kernels start and run faster."""

import ctypes
import logging
import platform
import sys

from magnetrawl.files import cache_folder

_MAX_KERNEL_BYTES = 200_000_000
_MALLOC_OPTIONS = {-1: 128 << 20, -3: 32 << 20, -8: 1}
"""M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX."""

log = logging.getLogger(__name__)


def share_compiled_kernels() -> None:
    """Keep JAX's compiled kernels for later jobs, filed by machine because they use its processor's instructions."""
    if "jax" not in sys.modules:
        return
    import jax

    if jax.config.values["jax_compilation_cache_dir"]:
        return
    folder = cache_folder() / "kernels" / platform.node()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        log.info("every job compiles its own kernels, because %s cannot be made (%s)", folder, error)
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    # With a limit on its size, JAX also locks the cache against jobs that run side by side.
    jax.config.update("jax_compilation_cache_max_size", _MAX_KERNEL_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def keep_freed_memory() -> None:
    """Have glibc reuse arrays of a few megabytes. Fetching them from the system each time slows every kernel."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)


def release_freed_memory() -> None:
    """Hand back what `keep_freed_memory` holds, before a step whose arrays are too large to reuse it."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
