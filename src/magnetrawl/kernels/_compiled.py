"""Numba, with its machine code kept in the user's cache.

Kernels cast their indices to unsigned integers. A signed one may count from the end, and the test for that keeps a
loop from using vector instructions. A cached kernel is renewed only when its own file changes, so touch that file
after changing what it takes from another.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from magnetrawl.files import cache_folder

LANES = 96
"""So many 16-bit sums fit into the registers of any processor with vector instructions."""

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])

# Sums may be taken in any order. NaN and infinity keep their meaning.
_LIBERTIES = {"reassoc", "contract", "nsz", "arcp"}


def compiled(function: _Kernel) -> _Kernel:
    """Compile on first use, once for each user and processor."""
    users_own = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = users_own or str(cache_folder() / "kernels/numba")
    try:
        # A kernel that is called, not inlined, rounds its sums one way when fresh and another when cached.
        return numba.njit(function, cache=True, forceinline=True, fastmath=_LIBERTIES, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = users_own


@intrinsic
def lanes_in_registers(typing_context: Any) -> Any:
    """In a kernel, `LANES` unsigned 16-bit integers. Unlike an array's, they need never be written to memory."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.uint16), size=LANES)

    return numba.types.CPointer(numba.uint16)(), allocate
