"""The files of a span, from any kind of archive. Those that are fetched stay in the user's cache."""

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
from magnetrawl.files import cache_folder, check_fits, is_sealed, matches_seal, remove_sealed, seal, why_unwritable
from magnetrawl.gbm import Database, DayFiles, choose_day_files, find_day_files
from magnetrawl.timing import Intervals

if TYPE_CHECKING:
    from magnetrawl.download import Server

_MAX_CACHED_BYTES = 5_000_000_000
"""Half a day of data. The files of the span at hand may exceed it."""

log = logging.getLogger(__name__)


def _downloads_folder() -> Path:
    return cache_folder() / "downloads"


def _make_room(in_use: list[Path]) -> None:
    """Delete the files that were used longest ago."""
    for path in in_use:
        path.touch()
    total_bytes = 0
    for path in sorted(
        _downloads_folder().glob("*/glg_*"), key=lambda each: (each not in in_use, -each.stat().st_mtime)
    ):
        total_bytes += path.stat().st_size
        if total_bytes > _MAX_CACHED_BYTES and path not in in_use:
            remove_sealed(path)


@contextmanager
def _writing_in(folder: Path | str) -> Iterator[None]:
    """Report a disk that fails or fills up in one line."""
    try:
        yield
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error}); make room, or move the cache with XDG_CACHE_HOME"
        raise PassingError(folder, cause) from error


@contextmanager
def _scratch_in(parent: Path | None) -> Iterator[Path]:
    with _writing_in(parent or "the temporary folder"):
        scratch = tempfile.TemporaryDirectory(dir=parent)
    with scratch as folder:
        yield Path(folder)


@contextmanager
def _writable(folder: Path) -> Iterator[Path]:
    """This folder of the cache, or a temporary one if it cannot be written."""
    if reason := why_unwritable(folder):
        log.warning("%s cannot be written (%s), so a temporary folder is used", folder, reason)
        with _scratch_in(None) as scratch:
            yield scratch
    else:
        yield folder


def _remove_damaged(paths: Iterable[Path], check: Callable[[Path], object]) -> set[Path]:
    """Return the files that match their seals. `check` judges one that has none, as after an interrupted download."""
    intact = set()
    for path in filter(Path.exists, paths):
        try:
            if not is_sealed(path):
                check(path)
            elif matches_seal(path):
                intact.add(path)
            else:
                raise InputError(path, "it differs from its checksum")
        except (InputError, ValueError) as error:
            log.warning("%s is damaged (%s); fetching it again", path, error.args[-1])
            remove_sealed(path)
    return intact


def _server(archive: str, config: Config) -> tuple["Server", Path]:
    """With its own folder in the cache."""
    from magnetrawl.download import Server

    # Somebody is waiting for the answer, so an outage is sat out only on request.
    stated = config.downloads.model_dump(exclude_unset=True)
    server = Server(archive, Downloads.model_validate({"patience_hours": 0} | stated))
    return server, _downloads_folder() / hashlib.sha256(server.root.encode()).hexdigest()[:16]


@contextmanager
def _fetched(archive: str, day: date, times: Intervals, config: Config) -> Iterator[DayFiles]:
    from magnetrawl.download import server_day_files

    server, own_folder = _server(archive, config)
    files, urls = server_day_files(server, day, times)
    with _writable(own_folder) as folder:
        paths = [folder / name for name in files.paths]
        with _writing_in(folder):
            intact = _remove_damaged(paths, check_fits)
            server.fetch(urls, folder, f"GBM {day}")
            for path in set(paths) - intact:
                seal(path)
            if folder == own_folder:
                _make_room(paths)
        yield replace(choose_day_files(paths, day), omissions=files.omissions)


@contextmanager
def rate_folder(archive: str, day: date, times_met: list[float], config: Config) -> Iterator[Path]:
    """A folder with BAT's rates at these times. They are small, and are not kept."""
    if not is_remote(archive):
        yield Path(archive)
        return
    from magnetrawl.download import rate_urls

    server, own_folder = _server(archive, config)
    with _writable(own_folder) as folder, _scratch_in(folder) as scratch:
        index = folder / "swift_index"
        with _writing_in(folder):
            _remove_damaged(list(index.glob("[!.]*.json")), lambda path: json.loads(path.read_bytes()))
            try:
                urls = rate_urls(server, np.array(times_met), index)
            finally:
                # The index grows also in a call that is cut short.
                for path in index.glob("[!.]*.json"):
                    seal(path)
            server.fetch(urls, scratch, f"BAT {day}")
        yield scratch


def forget_download(path: Path) -> None:
    """Have a bad file fetched anew next time. A file of the user's own is left alone."""
    if path.is_relative_to(_downloads_folder()):
        remove_sealed(path)


def _announced(files: DayFiles, day: date) -> DayFiles:
    for clause in filter(None, files.omissions):
        log.warning("%s: %s", day, clause)
    return files


@contextmanager
def files_of(archive: str, day: date, times: Intervals, config: Config, database: Database) -> Iterator[DayFiles]:
    """Those of a day's files that hold some of these times, in MET."""
    if is_remote(archive):
        with _fetched(archive, day, times, config) as files:
            yield _announced(files, day)
    elif archive == "simulated":
        from magnetrawl.simulate import simulate_day

        with _writable(cache_folder()) as parent, _scratch_in(parent) as folder:
            with _writing_in(folder):
                simulate_day(day, folder, database, config.simulation, config.seed)
            yield find_day_files(folder, day).during(times)
    else:
        yield _announced(find_day_files(archive, day).during(times), day)
