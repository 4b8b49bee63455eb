"""The user's cache folder, for what is slow to make and the same in every run."""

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

_Kept = TypeVar("_Kept")

log = logging.getLogger(__name__)


def cache_folder() -> Path:
    """`~/.cache/magnetrawl` on Linux, where `XDG_CACHE_HOME` moves it. Anything in it may be deleted."""
    return platformdirs.user_cache_path("magnetrawl")


def why_unwritable(folder: Path, size_bytes: int = 1 << 20) -> str | None:
    """Make a folder and write a scratch file in it, which is the only way to learn of a quota.

    Parameters
    ----------
    folder
        The folder to try.
    size_bytes
        The size of the scratch file.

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
    try:
        return path.exists()
    except OSError as error:
        log.info("%s cannot be looked for (%s)", path, error)
        return False


def _read_checked(path: Path, read: Callable[[Path], _Kept]) -> _Kept:
    if not has_checksum(path):
        # An earlier version wrote it, so its reader is the only judge.
        kept = read(path)
        record_checksum(path)
        return kept
    if not matches_checksum(path):
        raise InputError(path, "is damaged")
    try:
        checksum_path(path).touch()
    except OSError as error:
        log.info("%s cannot be marked as in use (%s)", path, error)
    return read(path)


def cached(
    name: str,
    make: Callable[[], _Kept],
    write: Callable[[Path, _Kept], None],
    read: Callable[[Path], _Kept],
    *,
    refresh: bool = False,
) -> _Kept:
    """Give what the cache holds under a name, after making it if it is missing or damaged.

    Parameters
    ----------
    name
        The file's path within the cache.
    make
        Computes the value.
    write, read
        Store the value in a file atomically, and load it again.
    refresh
        Whether to make the value even if the cache holds it.

    Returns
    -------
    object
        The value. If the cache cannot be written, it is made at every call.
    """
    path = cache_folder() / name
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # Of two processes that need the same thing, one makes it and the other waits.
            stack.enter_context(FileLock(f"{path}.lock"))
        except OSError as error:
            log.info("%s cannot be locked (%s)", path, error)
        if _is_there(path) and not refresh:
            try:
                return _read_checked(path, read)
            except InputError as error:
                log.warning("%s; making it again", error)
            except Exception as error:  # noqa: BLE001  A damaged file can make a parser raise anything.
                log.warning("%s: cannot be read (%r); making it again", path, error)
        made = make()
        try:
            remove_with_checksum(path)
            write(path, made)
        except OSError as error:
            log.warning("%s cannot be cached (%s), and will be made again next time", path, error.strerror or error)
            return made
        record_checksum(path)
        kept = read(path)
    trim_banks_and_responses(cache_folder())
    return kept
