"""Finding the GBM and BAT files of a span of time in any kind of archive: a folder, a server or a simulation.

GBM files from a server are stored in the user's cache with checksums, and reused by later calls. MET is Fermi's mission
elapsed time.
"""

import hashlib
import json
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from magnetrawl.config import Config, Downloads, is_remote
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import (
    cache_folder,
    check_fits,
    has_checksum,
    matches_checksum,
    record_checksum,
    remove_with_checksum,
    why_unwritable,
)
from magnetrawl.gbm import Database, DayFiles, choose_day_files, find_day_files
from magnetrawl.timing import Intervals

if TYPE_CHECKING:
    from magnetrawl.download import Server

_MAX_CACHED_BYTES = 5_000_000_000
"""The limit on cached downloads, about half a day of data. The files of the current span may exceed it."""

log = logging.getLogger(__name__)


def _downloads_folder() -> Path:
    """Return the folder of the user's cache that contains the downloads."""
    return cache_folder() / "downloads"


def _make_room(in_use: list[Path]) -> None:
    """Delete the least recently used downloads until the cache is within its limit, sparing the files in use."""
    for path in in_use:
        path.touch()
    total_bytes = 0
    for path in sorted(
        _downloads_folder().glob("*/glg_*"), key=lambda each: (each not in in_use, -each.stat().st_mtime)
    ):
        total_bytes += path.stat().st_size
        if total_bytes > _MAX_CACHED_BYTES and path not in in_use:
            remove_with_checksum(path)


@contextmanager
def _writing_in(folder: Path | str) -> Iterator[None]:
    """Turn a failure to write in this folder, such as a full disk, into a one-line `PassingError`."""
    try:
        yield
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error}); make room, or move the cache with XDG_CACHE_HOME"
        raise PassingError(folder, cause) from error


@contextmanager
def _scratch_in(parent: Path | None) -> Iterator[Path]:
    """Yield a temporary folder inside `parent`, or inside the system's temporary folder if `parent` is None."""
    with _writing_in(parent or "the temporary folder"):
        scratch = tempfile.TemporaryDirectory(dir=parent)
    with scratch as folder:
        yield Path(folder)


@contextmanager
def _writable(folder: Path) -> Iterator[Path]:
    """Yield this folder of the cache, or a temporary folder if the cache cannot be written."""
    if reason := why_unwritable(folder):
        log.warning("%s cannot be written (%s), so a temporary folder is used", folder, reason)
        with _scratch_in(None) as scratch:
            yield scratch
    else:
        yield folder


def _remove_damaged(paths: Iterable[Path], check: Callable[[Path], object]) -> set[Path]:
    """Delete the damaged files, and return the files that match their checksums.

    A file without a checksum, as an interrupted download leaves, is passed to `check`, which raises if the file is
    damaged.
    """
    intact = set()
    for path in filter(Path.exists, paths):
        try:
            if not has_checksum(path):
                check(path)
            elif matches_checksum(path):
                intact.add(path)
            else:
                raise InputError(path, "it differs from its checksum")
        except (InputError, ValueError) as error:
            log.warning("%s is damaged (%s); fetching it again", path, error.args[-1])
            remove_with_checksum(path)
    return intact


def _server(archive: str, config: Config) -> tuple["Server", Path]:
    """Return the client for an archive's server, and the folder of the cache for that server's files."""
    from magnetrawl.download import Server

    # A user is waiting for this call, so it waits for a server's outage to end only if the settings ask for that.
    stated = config.downloads.model_dump(exclude_unset=True)
    server = Server(archive, Downloads.model_validate({"patience_hours": 0} | stated))
    return server, _downloads_folder() / hashlib.sha256(server.root.encode()).hexdigest()[:16]


@contextmanager
def _fetched(archive: str, day: date, times: Intervals, config: Config) -> Iterator[DayFiles]:
    """Download the GBM files of one day that cover these times (MET), unless they are cached, and yield them."""
    from magnetrawl.download import server_day_files

    server, own_folder = _server(archive, config)
    files, urls = server_day_files(server, day, times)
    with _writable(own_folder) as folder:
        paths = [folder / name for name in files.paths]
        with _writing_in(folder):
            intact = _remove_damaged(paths, check_fits)
            server.fetch(urls, folder, f"GBM {day}")
            for path in set(paths) - intact:
                record_checksum(path)
            if folder == own_folder:
                _make_room(paths)
        # `omissions` gives the reasons why the server may have fewer events of this day than GBM recorded.
        yield replace(choose_day_files(paths, day), omissions=files.omissions)


@contextmanager
def rate_folder(archive: str, day: date, times_met: list[float], config: Config) -> Iterator[Path]:
    """Yield a folder with BAT's count-rate files at these times. Downloaded ones are small, and are not cached."""
    if not is_remote(archive):
        yield Path(archive)
        return
    from magnetrawl.download import rate_urls

    server, own_folder = _server(archive, config)
    with _writable(own_folder) as folder, _scratch_in(folder) as scratch:
        # The index, which `rate_urls` builds to find Swift's observations on the server, is cached.
        index = folder / "swift_index"
        with _writing_in(folder):
            _remove_damaged(list(index.glob("[!.]*.json")), lambda path: json.loads(path.read_bytes()))
            try:
                urls = rate_urls(server, np.array(times_met), index)
            finally:
                # An interrupted call may also have added files to the index, and they need checksums too.
                for path in index.glob("[!.]*.json"):
                    record_checksum(path)
            server.fetch(urls, scratch, f"BAT {day}")
        yield scratch


def forget_download(path: Path) -> None:
    """Remove a bad file from the cache, so that the next call fetches it again. A user's own file is never removed."""
    if path.is_relative_to(_downloads_folder()):
        remove_with_checksum(path)


def _warn_of_omissions(files: DayFiles, day: date) -> DayFiles:
    """Log a warning for each kind of file that the archive lacks on this day, and return the files unchanged."""
    for omission in filter(None, files.omissions):
        log.warning("%s: %s", day, omission)
    return files


@contextmanager
def files_of(archive: str, day: date, times: Intervals, config: Config, database: Database) -> Iterator[DayFiles]:
    """Yield the GBM files of one day that cover some of these times (MET), downloading or simulating them if needed."""
    if is_remote(archive):
        with _fetched(archive, day, times, config) as files:
            yield _warn_of_omissions(files, day)
    elif archive == "simulated":
        from magnetrawl.simulate import simulate_day

        with _writable(cache_folder()) as parent, _scratch_in(parent) as folder:
            with _writing_in(folder):
                simulate_day(day, folder, database, config.simulation, config.seed)
            yield find_day_files(folder, day).during(times)
    else:
        yield _warn_of_omissions(find_day_files(archive, day).during(times), day)
