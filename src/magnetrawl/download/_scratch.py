"""Manage the folders of downloaded files, one for each day.

A day's folder is normally deleted once the job that reads it has succeeded, and is "pending" until then. To limit the
disk space in use, a download waits while `max_days_on_disk` days are pending. Each folder's `.contents` file lists its
files after a line with its state: `#waiting` for the job that reads it, `#failed` if that job failed, or `#kept` if the
config keeps downloads.
"""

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
"""The name of a download job's record, which is stored among the downloaded files and deleted with them."""
_CONTENTS, _REQUEST, _UNFINISHED = ".contents", ".request.json", ".unfinished"
_WAITING, _KEPT, _FAILED = "#waiting", "#kept", "#failed"
_DAY = "????-??-??"
_POLL_S = 0.5
_RETRY_GRACE_S = 20
"""How long a download waits for room if the jobs of all pending days have failed, in case one is tried again."""

log = logging.getLogger(__name__)


def _changed_at(path: Path) -> float | None:
    """Return a path's modification time, or None if the path is missing because a job may just have removed it."""
    try:
        return path.stat().st_mtime
    except FileNotFoundError:
        return None


def _read_contents(folder: Path) -> tuple[str | None, list[str]]:
    """Return a download's state and the names of its files. The state is None if the list of contents is missing."""
    try:
        lines = (folder / _CONTENTS).read_text("utf-8").split()
    except FileNotFoundError:
        return None, []
    if lines and lines[0].startswith("#"):
        return lines[0], lines[1:]
    # The first release of magnetrawl marked a kept folder with a file.
    return _KEPT if (folder / ".kept").exists() else _WAITING, lines


def _set_state(folder: Path, state: str) -> None:
    """Change a download's state, unless the download is missing or is one that the user keeps."""
    before, names = _read_contents(folder)
    if before not in (state, _KEPT, None):
        write_lines(folder / _CONTENTS, [state, *names])


def _pending(parent: Path) -> dict[Path, float]:
    """Map each day's folder that has not yet been processed and deleted to its modification time."""
    folders = (folder for folder in parent.glob(_DAY) if _read_contents(folder)[0] != _KEPT)
    return {folder: changed_at for folder in folders if (changed_at := _changed_at(folder))}


def _wait_for_room(folder: Path, settings: Downloads) -> None:
    """Wait until fewer than `max_days_on_disk` days are pending, or raise a `PassingError` if the jobs are stuck."""
    has_warned = False
    while len(pending := _pending(folder.parent)) >= settings.max_days_on_disk:
        all_failed = all(_read_contents(day_folder)[0] == _FAILED for day_folder in pending)
        # The jobs count as stuck if no pending folder has changed for this long.
        if time.time() - max(pending.values()) > (_RETRY_GRACE_S if all_failed else settings.max_wait_hours * 3600):
            why = "their jobs failed" if all_failed else "their jobs have not run"
            raise PassingError(folder.parent, f"has {len(pending)} downloaded days, the most allowed, and {why}")
        if not has_warned:
            log.warning("%s waits until one of the %d days in %s is done", folder.name, len(pending), folder.parent)
            has_warned = True
        time.sleep(_POLL_S)
    # Unfinished downloads stay so that they can be resumed. The oldest are deleted if there is no room for them.
    unfinished = sorted(folder.parent.glob(_DAY + _UNFINISHED), key=lambda download: -download.stat().st_mtime)
    others = [download for download in unfinished if download.stem != folder.name]
    for download in others[settings.max_days_on_disk - len(pending) - 1 :]:
        remove(download)


def _reuse(folder: Path, unfinished: Path) -> None:
    """Link the valid files of an earlier download into the new one. The earlier download stays intact meanwhile."""
    for name in _read_contents(folder)[1]:
        try:
            check_fits(folder / name)
            (unfinished / name).hardlink_to(folder / name)
        except (OneLineError, OSError) as error:
            log.info("%s is not reused (%s)", name, error)


def download_day(
    folder: str | Path, server: "Server", urls: Iterable[str], request: dict[str, Any] | None = None
) -> None:
    """Download files into a day's folder, which appears only when the download is complete.

    Only one download of a run proceeds at a time, and it first waits until there is room for another day.

    Parameters
    ----------
    folder
        The day's folder, `raw/PURPOSE/DAY` in the results folder.
    server
        The archive.
    urls
        The URLs of the files.
    request
        What was requested and what the archive had, from `RemoteFiles.request_record`. It is stored with the files.
    """
    folder, settings = Path(folder), server.settings
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.parents[1] / ".downloading"):
        # No room is needed if the user keeps all downloads, or if this one replaces a folder of the same day.
        if not settings.keep and not folder.exists():
            _wait_for_room(folder, settings)
        (unfinished := folder.with_suffix(_UNFINISHED)).mkdir(exist_ok=True)
        _reuse(folder, unfinished)
        names = server.fetch(urls, unfinished, f"{folder.parent.name} {folder.name}")
        # An interrupted attempt or the earlier download may have left files that are no longer wanted.
        for stale in set(unfinished.iterdir()) - {unfinished / name for name in names}:
            remove(stale)
        write_lines(unfinished / _REQUEST, [json.dumps(request or {})])
        write_lines(unfinished / _CONTENTS, [_KEPT if settings.keep else _WAITING, *names])
        remove(folder)
        unfinished.rename(folder)


def read_request(folder: Path) -> dict[str, Any]:
    """Return the request that was stored with a download. It is empty for a download by an earlier release."""
    return json.loads((folder / _REQUEST).read_bytes()) if (folder / _REQUEST).exists() else {}


def is_download_complete(folder: Path) -> bool:
    """Check that a day's download finished and still has all its files.

    Parameters
    ----------
    folder
        The day's folder of downloaded files.

    Returns
    -------
    bool
        False if the folder, its list of contents, or any listed file is missing.
    """
    state, names = _read_contents(folder)
    return state is not None and all((folder / name).exists() for name in names)


@contextmanager
def reading_downloads(folders: Iterable[str | Path]) -> Iterator[None]:
    """Surround a job that reads downloaded files, and mark the downloads as failed if the job fails.

    Files that have vanished since the download raise a `PassingError`, so that they are not taken for a gap in the
    data.

    Parameters
    ----------
    folders
        The folders of the job's downloads. There are none if the job reads a local archive.

    Yields
    ------
    None
        Control passes to the job once every download is found to be complete.
    """
    downloads = list(map(Path, folders))
    for folder in downloads:
        if not is_download_complete(folder):
            remove(folder)
            raise PassingError(folder, "has lost files since they were downloaded; run again to fetch them")
        # This clears `#failed` if the job is being tried again.
        _set_state(folder, _WAITING)
    try:
        yield
    except Exception:
        for folder in downloads:
            _set_state(folder, _FAILED)
        raise


def remove_other_days(scratch: str | Path, days: Collection[str]) -> None:
    """Delete downloads that an interrupted run left and this run will not read, since they count toward the limit.

    Parameters
    ----------
    scratch
        The folder `raw` of the results folder.
    days
        The days whose downloads stay, as YYYY-MM-DD.
    """
    for parent in Path(scratch).glob("*/"):
        for folder in _pending(parent):
            if folder.name not in days and (folder / _CONTENTS).exists():
                remove(folder)
