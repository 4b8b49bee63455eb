"""The folders of downloaded files, one for each day. A download waits for room, which bounds the disk."""

import json
import logging
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from magnetrawl.config import Downloads
from magnetrawl.errors import OneLineError, PassingError
from magnetrawl.files import check_fits, remove, write_lines

if TYPE_CHECKING:
    from magnetrawl.download._server import Server

DOWNLOAD_RECORD = ".record.json"
"""The record of a download's job, which lies among its files and goes with them."""
_CONTENTS, _REQUEST, _UNFINISHED = ".contents", ".request.json", ".unfinished"
_WAITING, _KEPT, _FAILED = "#waiting", "#kept", "#failed"
_DAY = "????-??-??"
_POLL_S = 0.5
_RETRY_GRACE_S = 20

log = logging.getLogger(__name__)


def _changed_at(path: Path) -> float | None:
    """None for a path that is not there, perhaps because its job has just removed it."""
    try:
        return path.stat().st_mtime
    except FileNotFoundError:
        return None


def _read_contents(folder: Path) -> tuple[str | None, list[str]]:
    """The state of a download, and the names of its files. It has no state if the folder or its record is gone."""
    try:
        lines = (folder / _CONTENTS).read_text("utf-8").split()
    except FileNotFoundError:
        return None, []
    if lines and lines[0].startswith("#"):
        return lines[0], lines[1:]
    # The first release marked a kept folder with a file.
    return _KEPT if (folder / ".kept").exists() else _WAITING, lines


def _mark(folder: Path, state: str) -> None:
    before, names = _read_contents(folder)
    if before not in (state, _KEPT, None):
        write_lines(folder / _CONTENTS, [state, *names])


def _pending(parent: Path) -> dict[Path, float]:
    folders = (folder for folder in parent.glob(_DAY) if _read_contents(folder)[0] != _KEPT)
    return {folder: changed_at for folder in folders if (changed_at := _changed_at(folder))}


def _wait_for_room(folder: Path, settings: Downloads) -> None:
    has_told = False
    while len(pending := _pending(folder.parent)) >= settings.max_days_on_disk:
        all_failed = all(_read_contents(each)[0] == _FAILED for each in pending)
        if time.time() - max(pending.values()) > (_RETRY_GRACE_S if all_failed else settings.max_wait_hours * 3600):
            why = "their jobs failed" if all_failed else "their jobs have not run"
            raise PassingError(folder.parent, f"holds {len(pending)} days, as many as are allowed, and {why}")
        if not has_told:
            log.warning("%s waits until one of the %d days in %s is done", folder.name, len(pending), folder.parent)
            has_told = True
        time.sleep(_POLL_S)
    # Failed downloads are resumed, for as long as there is room for them.
    unfinished = sorted(folder.parent.glob(_DAY + _UNFINISHED), key=lambda each: -each.stat().st_mtime)
    others = [each for each in unfinished if each.stem != folder.name]
    for each in others[settings.max_days_on_disk - len(pending) - 1 :]:
        remove(each)


def _reuse(folder: Path, unfinished: Path) -> None:
    """An earlier download's good files need not come again. That download stays whole until the new one is."""
    for name in _read_contents(folder)[1]:
        try:
            check_fits(folder / name)
            (unfinished / name).hardlink_to(folder / name)
        except (OneLineError, OSError) as error:
            log.info("%s is not reused (%s)", name, error)


def download_day(
    folder: str | Path, server: "Server", urls: Iterable[str], request: dict[str, Any] | None = None
) -> None:
    """Download these files into a day's folder, which appears only when it is complete.

    Only one download of a run goes at a time. `request` is kept with the files, for `read_request`.
    """
    folder, settings = Path(folder), server.settings
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.parents[1] / ".downloading"):
        if not settings.keep and not folder.exists():
            _wait_for_room(folder, settings)
        (unfinished := folder.with_suffix(_UNFINISHED)).mkdir(exist_ok=True)
        _reuse(folder, unfinished)
        names = server.fetch(urls, unfinished, f"{folder.parent.name} {folder.name}")
        for stale in set(unfinished.iterdir()) - {unfinished / name for name in names}:
            remove(stale)
        write_lines(unfinished / _REQUEST, [json.dumps(request or {})])
        write_lines(unfinished / _CONTENTS, [_KEPT if settings.keep else _WAITING, *names])
        remove(folder)
        unfinished.rename(folder)


def read_request(folder: Path) -> dict[str, Any]:
    """Give what a download asked the archive for, and what that offered. Earlier releases kept no such thing."""
    return json.loads((folder / _REQUEST).read_bytes()) if (folder / _REQUEST).exists() else {}


def is_download_complete(folder: Path) -> bool:
    """Say whether a download is complete, and still has all its files."""
    state, names = _read_contents(folder)
    return state is not None and all((folder / name).exists() for name in names)


@contextmanager
def reading_downloads(folders: Iterable[str | Path]) -> Iterator[None]:
    """Around the job that reads downloads, if it has any. Files that have since vanished are not a lack of data."""
    downloads = list(map(Path, folders))
    for folder in downloads:
        if not is_download_complete(folder):
            remove(folder)
            raise PassingError(folder, "has lost files since they were downloaded; run again to fetch them")
        _mark(folder, _WAITING)
    try:
        yield
    except Exception:
        for folder in downloads:
            _mark(folder, _FAILED)
        raise


def remove_other_days(scratch: str | Path, days: Collection[str]) -> None:
    """What an interrupted run left of days that this one will not read, and that would take up its room."""
    for parent in Path(scratch).glob("*/"):
        for folder in _pending(parent):
            if folder.name not in days and (folder / _CONTENTS).exists():
                remove(folder)
