"""Limit the size of the user's cache, by deleting the least recently used entries first.

The cache contains compiled kernels (numerical functions that JAX or Numba has turned into machine code), the search's
template banks, and GBM's detector response database. An entry is one file or one folder. A host is one machine, of the
several that may share a cache.
"""

import logging
import math
import os
import time
from collections.abc import Iterable
from pathlib import Path

from magnetrawl.files._atomic import remove
from magnetrawl.files._checksums import checksum_path, remove_with_checksum

COMPILERS = ("jax", "numba")
"""The folders under `kernels` that have a subfolder for each version of the code. The others each belong to a host."""

_MAX_KERNEL_BYTES = 500_000_000
_MAX_BANK_BYTES = 100_000_000
_MAX_RESPONSE_BYTES = 250_000_000
"""Room for two response databases, so that two installed versions do not keep evicting each other's."""
_UNUSED_S = 30 * 86400
"""The time without use after which kernels and response databases are deleted, even if there is room for them."""

log = logging.getLogger(__name__)


def _used_s(path: Path) -> float:
    """Return the time of an entry's last use, which is the modification time of its checksum file or of itself."""
    return (checksum_path(path) if checksum_path(path).exists() else path).stat().st_mtime


def _size_bytes(path: Path) -> int:
    """Return the size of a file, or the total size of the files in a folder."""
    if not path.is_dir():
        return path.stat().st_size
    total_bytes = 0
    for folder, _, names in os.walk(path):
        for name in names:
            try:
                total_bytes += Path(folder, name).lstat().st_size
            except FileNotFoundError:
                log.debug("another process has removed %s", name)
    return total_bytes


def _trim(paths: Iterable[Path], max_bytes: int, unused_s: float = math.inf) -> None:
    """Delete the entries that exceed `max_bytes` in total or were not used for `unused_s`, but never the newest one."""
    found = []
    for path in paths:
        try:
            found.append((_used_s(path), _size_bytes(path), path))
        except OSError as error:
            log.info("%s cannot be measured (%s)", path, error)
    total_bytes = 0
    for rank, (used_s, size_bytes, path) in enumerate(sorted(found, reverse=True)):
        total_bytes += size_bytes
        # Rank 0 is the most recently used entry, which always stays.
        if rank and (total_bytes > max_bytes or used_s < time.time() - unused_s):
            try:
                remove_with_checksum(path)
                remove(path.with_name(f"{path.name}.lock"))
            except OSError as error:
                log.info("%s cannot be removed (%s)", path, error)


def host_folders(cache: Path) -> list[Path]:
    """Return the folders of the machine code that JAX has compiled, one for each host."""
    return [path for path in cache.glob("kernels/*") if path.name not in COMPILERS and path.is_dir()]


def trim_kernels(cache: Path) -> None:
    """Limit the total size of the compiled kernels of all hosts and all versions of the code."""
    by_code = (path for compiler in COMPILERS for path in cache.glob(f"kernels/{compiler}/*"))
    _trim([*host_folders(cache), *by_code], _MAX_KERNEL_BYTES, _UNUSED_S)


def trim_banks_and_responses(cache: Path) -> None:
    """Limit the size of the cached template banks, and that of the cached response databases."""
    _trim(cache.glob("banks/[!.]*.parquet"), _MAX_BANK_BYTES)
    _trim(cache.glob("response-*.npz"), _MAX_RESPONSE_BYTES, _UNUSED_S)
