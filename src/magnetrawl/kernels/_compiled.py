"""Decorators that compile a loop with Numba and store its machine code in the user's cache.

Such a compiled function is called a kernel. Many kernels cast their indices to unsigned integers. A signed index may be
negative and count from the end, and the test for that keeps a loop from using vector (SIMD) instructions, which process
several numbers at once.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from magnetrawl.files import kernel_folder, why_unwritable
from magnetrawl.kernels._numba_files import guarded

LANES = 96
"""The number of 16-bit sums that a kernel updates side by side (SIMD lanes). This many fit into the registers of any
processor with vector instructions.
"""

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])

# The compiler may reorder and fuse floating-point operations, but NaN and infinity keep their meaning.
_FASTMATH_FLAGS = {"reassoc", "contract", "nsz", "arcp"}

log = logging.getLogger(__name__)


def _compiled_in_values(values: Iterable[Any], module: dict[str, Any]) -> Iterator[bytes]:
    """Yield, as bytes, those of a module's global values that Numba may compile into its kernels.

    These are numbers, arrays, and the source files and globals of kernels that are imported from other modules.
    """
    for value in values:
        if isinstance(value, int | float | np.generic | np.ndarray):
            yield np.asarray(value).tobytes()
        elif isinstance(value, tuple):
            yield from _compiled_in_values(value, module)
        elif is_jitted(value) and value.py_func.__globals__ is not module:
            other = value.py_func.__globals__
            yield Path(other["__file__"]).read_bytes()
            yield from _compiled_in_values(other.values(), other)


def _cache_key(module: dict[str, Any]) -> str:
    """Return the name of the cache folder for a module's kernels.

    Numba recompiles a kernel only when its own file changes, so the name is a hash of everything else that goes into
    the kernel.
    """
    parts = Path(__file__).read_bytes(), *_compiled_in_values(module.values(), module)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _usable_folder(user_cache_dir: str, key: str) -> Path | None:
    """Return the cache folder for a key, or None if it cannot be written. A folder that the user gave Numba takes
    precedence.
    """
    folder = Path(user_cache_dir, key) if user_cache_dir else kernel_folder("numba", key)
    if reason := why_unwritable(folder, size_bytes=0):
        log.info("every job compiles its own kernels, because %s cannot be written (%s)", folder, reason)
        return None
    return folder


def _cached_in(folder: Path, make: Callable[..., Any]) -> Any:
    """Return the kernel with its cache in this folder, or None if Numba will not cache it there."""
    user_cache_dir, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        kernel = make(cache=True)
    except RuntimeError as error:
        log.info("%s", error)
        return None
    finally:
        numba.config.CACHE_DIR = user_cache_dir
    # Numba falls back on a folder beside the source file, where a change of the cache key would go unnoticed.
    if not is_jitted(kernel) or not (chosen := Path(kernel.stats.cache_path)).is_relative_to(folder):
        log.info("%s is not cached in %s", kernel.__name__, folder)
        return None
    kernel.compile = guarded(kernel.compile, chosen)
    return kernel


def _with_numba(function: _Kernel, fastmath: set[str] | bool) -> _Kernel:
    """Wrap a function with `numba.njit` and these fast-math flags, with a cache on disk if that is possible."""
    # Inlining is forced, since a kernel that is not inlined rounds its sums differently when freshly compiled and when
    # loaded from the cache.
    make = partial(numba.njit, function, forceinline=True, fastmath=fastmath, error_model="numpy")
    folder = _usable_folder(numba.config.CACHE_DIR, _cache_key(function.__globals__))
    return (folder and _cached_in(folder, make)) or make()


def compiled(function: _Kernel) -> _Kernel:
    """Compile a function with Numba on its first call, once for each user and processor.

    The compiler may reorder floating-point sums, which lets it use vector instructions.

    Parameters
    ----------
    function
        A function that Numba's nopython mode supports.

    Returns
    -------
    callable
        The kernel, which Python and other kernels can call.
    """
    return _with_numba(function, _FASTMATH_FLAGS)


def compiled_strictly(function: _Kernel) -> _Kernel:
    """Compile a function as `compiled` does, but with every sum in its written order.

    Parameters
    ----------
    function
        A function that Numba's nopython mode supports.

    Returns
    -------
    callable
        The kernel. The last digit of its results does not depend on how it was compiled.
    """
    return _with_numba(function, fastmath=False)


@intrinsic
def lanes_in_registers(typing_context: Any) -> Any:
    """Allocate `LANES` unsigned 16-bit integers inside a kernel, which calls this without arguments.

    Unlike the elements of an array, the integers can stay in the processor's registers. They are not initialized.

    Parameters
    ----------
    typing_context
        Supplied by Numba.

    Returns
    -------
    tuple
        The signature and the code generator that Numba needs. The calling kernel gets a pointer that it can index.
    """

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.uint16), size=LANES)

    return numba.types.CPointer(numba.uint16)(), allocate
