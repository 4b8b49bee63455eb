"""Configure a job's process: the cache of compiled kernels, the memory allocator, and ending with the parent.

A kernel is a numerical function that JAX compiles to machine code. glibc is Linux's C library, which allocates the
memory of arrays.
"""

import ctypes
import logging
import os
import platform
import signal
import sys

from magnetrawl.files import host_kernel_folder, repair_jax_entries, why_unwritable

_MAX_HOST_BYTES = 200_000_000
"""The size limit of JAX's cache of compiled kernels for one host (machine)."""
_PR_SET_PDEATHSIG = 1
"""The option of Linux's `prctl` that sets the signal which a process gets when its parent ends."""
_MALLOC_OPTIONS = {-1: 128 << 20, -3: 32 << 20, -8: 1}
"""The values of glibc's M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX, by their numbers in `mallopt`.

With them, up to 128 MiB of freed memory is retained, arrays below 32 MiB reuse it, and all threads share one pool.
"""

log = logging.getLogger(__name__)


def share_compiled_kernels() -> None:
    """Have JAX cache its compiled kernels for later jobs on this host.

    This also stops JAX from reserving three quarters of a GPU's memory, so that several jobs can share the GPU.
    """
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    # A job that has not imported JAX by now is spared the slow import.
    if "jax" not in sys.modules:
        return
    import jax

    # A cache folder that is already set, for example by the user, is left alone.
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    folder = host_kernel_folder()
    # JAX writes even when it only reads a kernel, and would warn of each one.
    if reason := why_unwritable(folder):
        log.info("every job compiles its own kernels, because %s cannot be written (%s)", folder, reason)
        return
    # This deletes damaged kernels from the cache, which JAX itself would never replace.
    repair_jax_entries(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    # With a limit on its size, JAX also locks the cache against jobs that run side by side.
    jax.config.update("jax_compilation_cache_max_size", _MAX_HOST_BYTES)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def keep_freed_memory() -> None:
    """Have glibc reuse freed arrays of a few megabytes. Asking the system for each one slows every kernel."""
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)


def release_freed_memory() -> None:
    """Return the memory that `keep_freed_memory` retains, before a step whose arrays are too large to reuse it."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def end_with_parent(parent_pid: int) -> None:
    """On Linux, have the system kill this process when the thread that forked it ends. Elsewhere do nothing.

    Parameters
    ----------
    parent_pid
        The parent's process id, taken before the fork, since the parent may be gone by now.
    """
    if sys.platform != "linux":
        return
    if ctypes.CDLL(None, use_errno=True).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)):
        log.info("this process may outlive its parent (%s)", os.strerror(ctypes.get_errno()))
    # If the parent ended before the call above, the system will send no signal.
    if os.getppid() != parent_pid:
        signal.raise_signal(signal.SIGKILL)
