"""Guarding numba's cache. Numba loads damaged machine code unseen, and fails a call if it cannot store the code."""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from magnetrawl.files import matches_checksum, record_checksum, remove_with_checksum

log = logging.getLogger(__name__)


def _files(folder: Path) -> dict[Path, tuple[int, int]]:
    """The indices and the machine code, each with what changes when numba replaces it."""
    found = {}
    for path in folder.glob("*.nb[ic]"):
        try:
            status = path.stat()
            found[path] = status.st_ino, status.st_mtime_ns
        except FileNotFoundError:
            log.debug("another process has removed %s", path)
    return found


def _kernel_of(path: Path) -> str:
    return re.sub(r"(\.\d+\.nbc|\.nbi)$", "", path.name)


def _remove_kernels(folder: Path, suspects: list[Path]) -> None:
    """An index names its files by number, so none of a kernel's files may outlive the others."""
    kernels = set(map(_kernel_of, suspects))
    for path in _files(folder):
        if _kernel_of(path) in kernels:
            remove_with_checksum(path)


def _changed(folder: Path, before: dict[Path, tuple[int, int]]) -> list[Path]:
    return [path for path, state in _files(folder).items() if before.get(path) != state]


def guarded(compile_or_load: Callable[[Any], Any], folder: Path) -> Callable[[Any], Any]:
    """Wrap a kernel's `compile` so that it loads only sealed files, seals what it writes, and survives a full disk."""

    def compile_guarded(signature: Any) -> Any:
        if suspects := [path for path in _files(folder) if not matches_checksum(path)]:
            # This is no warning, because a file that another job is just writing looks the same.
            log.info("%s is damaged or unfinished, and will be compiled again", suspects[0])
            _remove_kernels(folder, suspects)
        before = _files(folder)
        try:
            entry_point = compile_or_load(signature)
        except OSError as error:
            log.info("a kernel cannot be kept in %s (%s)", folder, error)
            _remove_kernels(folder, _changed(folder, before))
            # Numba holds the code before it stores it, so this compiles nothing.
            return compile_or_load(signature)
        for path in _changed(folder, before):
            record_checksum(path)
        return entry_point

    return compile_guarded
