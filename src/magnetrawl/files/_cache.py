"""Read and write the user's cache, which stores what is slow to compute and is the same in every run."""

import logging
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TypeVar

import platformdirs
from filelock import FileLock

from magnetrawl.errors import InputError
from magnetrawl.files._cache_bounds import trim_banks_and_responses
from magnetrawl.files._checksums import (
    checksum_path,
    has_checksum,
    matches_checksum,
    record_checksum,
    remove_with_checksum,
)

_Value = TypeVar("_Value")

log = logging.getLogger(__name__)


def cache_folder() -> Path:
    """Locate the user's cache. Anything in it may be deleted.

    Returns
    -------
    Path
        On Linux this is `~/.cache/magnetrawl`, unless `XDG_CACHE_HOME` moves it.
    """
    return platformdirs.user_cache_path("magnetrawl")


def why_unwritable(folder: Path, size_bytes: int = 1 << 20) -> str | None:
    """Test a folder by creating it and writing a temporary file in it, which also detects an exceeded quota.

    Parameters
    ----------
    folder
        The folder to try.
    size_bytes
        The size of the temporary file.

    Returns
    -------
    str or None
        The system's reason for a failure, or None if the file was written.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(size_bytes))
    except OSError as error:
        return error.strerror or str(error)
    return None


def _is_there(path: Path) -> bool:
    """Return whether a path exists, and False if it cannot be accessed."""
    try:
        return path.exists()
    except OSError as error:
        log.info("%s cannot be looked for (%s)", path, error)
        return False


def _read_checked(path: Path, read: Callable[[Path], _Value]) -> _Value:
    """Read a cached file after verifying its checksum, and mark the file as recently used."""
    if not has_checksum(path):
        # An earlier release of magnetrawl wrote the file without a checksum, so it counts as valid if it can be read.
        value = read(path)
        record_checksum(path)
        return value
    if not matches_checksum(path):
        raise InputError(path, "is damaged")
    try:
        checksum_path(path).touch()
    except OSError as error:
        log.info("%s cannot be marked as in use (%s)", path, error)
    return read(path)


def cached(
    name: str,
    make: Callable[[], _Value],
    write: Callable[[Path, _Value], None],
    read: Callable[[Path], _Value],
    *,
    refresh: bool = False,
) -> _Value:
    """Return a value from the cache, after computing and storing it if it is missing or damaged.

    Parameters
    ----------
    name
        The file's path within the cache.
    make
        The function that computes the value.
    write, read
        The functions that store the value in a file atomically, and load it again.
    refresh
        Whether to recompute the value even if it is cached.

    Returns
    -------
    object
        The value. If the cache cannot be written, the value is recomputed at every call.
    """
    path = cache_folder() / name
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # Of two processes that need the same value, one computes it and the other waits.
            stack.enter_context(FileLock(f"{path}.lock"))
        except OSError as error:
            log.info("%s cannot be locked (%s)", path, error)
        if _is_there(path) and not refresh:
            try:
                return _read_checked(path, read)
            except InputError as error:
                log.warning("%s; recomputing it", error)
            except Exception as error:  # noqa: BLE001  A damaged file can make a parser raise anything.
                log.warning("%s: cannot be read (%r); recomputing it", path, error)
        computed = make()
        try:
            remove_with_checksum(path)
            write(path, computed)
        except OSError as error:
            log.warning("%s cannot be cached (%s), and will be recomputed next time", path, error.strerror or error)
            return computed
        record_checksum(path)
        # The value is read back, so that this call returns exactly what later calls will.
        value = read(path)
    # This deletes the least recently used template banks and response databases if they take too much space.
    trim_banks_and_responses(cache_folder())
    return value
