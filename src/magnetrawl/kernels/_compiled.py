"""Numba, with its machine code kept in the user's cache.

Kernels cast their indices to unsigned integers. A signed one may count from the end, and the test for that keeps a
loop from using vector instructions.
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
"""So many 16-bit sums fit into the registers of any processor with vector instructions."""

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])

# Sums may be taken in any order. NaN and infinity keep their meaning.
_LIBERTIES = {"reassoc", "contract", "nsz", "arcp"}

log = logging.getLogger(__name__)


def _built_in(values: Iterable[Any], module: dict[str, Any]) -> Iterator[bytes]:
    """Of a module's globals, what may end up in its machine code: numbers, and the kernels of other modules."""
    for value in values:
        if isinstance(value, int | float | np.generic | np.ndarray):
            yield np.asarray(value).tobytes()
        elif isinstance(value, tuple):
            yield from _built_in(value, module)
        elif is_jitted(value) and value.py_func.__globals__ is not module:
            other = value.py_func.__globals__
            yield Path(other["__file__"]).read_bytes()
            yield from _built_in(other.values(), other)


def _cache_key(module: dict[str, Any]) -> str:
    """Numba renews a kernel only when its own file changes, so all else that goes into it names its folder."""
    parts = Path(__file__).read_bytes(), *_built_in(module.values(), module)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _usable_folder(users_own: str, key: str) -> Path | None:
    folder = Path(users_own, key) if users_own else kernel_folder("numba", key)
    if reason := why_unwritable(folder, size_bytes=0):
        log.info("every job compiles its own kernels, because %s cannot be written (%s)", folder, reason)
        return None
    return folder


def _kept_in(folder: Path, make: Callable[..., Any]) -> Any:
    """The kernel with its cache in this folder, or None if numba will not keep it there."""
    users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        kernel = make(cache=True)
    except RuntimeError as error:
        log.info("%s", error)
        return None
    finally:
        numba.config.CACHE_DIR = users_own
    # Numba's second choice is beside the source, where a change of the key would go unnoticed.
    if not is_jitted(kernel) or not (chosen := Path(kernel.stats.cache_path)).is_relative_to(folder):
        log.info("%s is not kept in %s", kernel.__name__, folder)
        return None
    kernel.compile = guarded(kernel.compile, chosen)
    return kernel


def _with_numba(function: _Kernel, liberties: set[str] | bool) -> _Kernel:
    # A kernel that is called, not inlined, rounds its sums one way when fresh and another when cached.
    make = partial(numba.njit, function, forceinline=True, fastmath=liberties, error_model="numpy")
    folder = _usable_folder(numba.config.CACHE_DIR, _cache_key(function.__globals__))
    return (folder and _kept_in(folder, make)) or make()


def compiled(function: _Kernel) -> _Kernel:
    """Compile on first use, once for each user and processor."""
    return _with_numba(function, _LIBERTIES)


def compiled_strictly(function: _Kernel) -> _Kernel:
    """The same with every sum in its written order, so that the last digit does not depend on how it was compiled."""
    return _with_numba(function, liberties=False)


@intrinsic
def lanes_in_registers(typing_context: Any) -> Any:
    """In a kernel, `LANES` unsigned 16-bit integers. Unlike an array's, they need never be written to memory."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.uint16), size=LANES)

    return numba.types.CPointer(numba.uint16)(), allocate
