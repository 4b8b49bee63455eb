"""Protection against errors in Numba's cache.

By itself, Numba loads damaged machine code without checking it, and fails a call if it cannot store the code.

A kernel is a function that Numba compiles. In the cache it has one index file (`.nbi`), and a numbered code file
(`.nbc`) for each combination of argument types.
"""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from magnetrawl.files import matches_checksum, record_checksum, remove_with_checksum

log = logging.getLogger(__name__)


def _files(folder: Path) -> dict[Path, tuple[int, int]]:
    """Return Numba's index and code files in a folder, each with its inode and modification time, which reveal a
    replacement.
    """
    found = {}
    for path in folder.glob("*.nb[ic]"):
        try:
            status = path.stat()
            found[path] = status.st_ino, status.st_mtime_ns
        except FileNotFoundError:
            log.debug("another process has removed %s", path)
    return found


def _kernel_of(path: Path) -> str:
    """Return the name of the kernel to which a cache file belongs."""
    return re.sub(r"(\.\d+\.nbc|\.nbi)$", "", path.name)


def _remove_kernels(folder: Path, suspects: list[Path]) -> None:
    """Remove all files of each kernel that has a suspect file.

    An index refers to its code files by number, so a file that was left behind could be loaded in place of another.
    """
    kernels = set(map(_kernel_of, suspects))
    for path in _files(folder):
        if _kernel_of(path) in kernels:
            remove_with_checksum(path)


def _changed(folder: Path, before: dict[Path, tuple[int, int]]) -> list[Path]:
    """Return the files that were added or replaced since `_files` gave `before`."""
    return [path for path, state in _files(folder).items() if before.get(path) != state]


def guarded(compile_or_load: Callable[[Any], Any], folder: Path) -> Callable[[Any], Any]:
    """Wrap a kernel's `compile` method so that it verifies checksums before loading, writes them after storing, and
    survives a full disk.
    """

    def compile_guarded(signature: Any) -> Any:
        if suspects := [path for path in _files(folder) if not matches_checksum(path)]:
            # This is not logged as a warning, because a file that another job is still writing looks the same.
            log.info("%s is damaged or unfinished, and will be compiled again", suspects[0])
            _remove_kernels(folder, suspects)
        before = _files(folder)
        try:
            entry_point = compile_or_load(signature)
        except OSError as error:
            log.info("a kernel cannot be cached in %s (%s)", folder, error)
            _remove_kernels(folder, _changed(folder, before))
            # Numba has the code in memory before it tries to store it, so this call compiles nothing.
            return compile_or_load(signature)
        for path in _changed(folder, before):
            record_checksum(path)
        return entry_point

    return compile_guarded
