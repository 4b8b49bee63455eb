"""Read and write a job's inventory, its list of raw files (the missions' own data files).

Each line has a file's name and, after a tab, `read`, the file's error, or `seen` with a signature. `seen` marks the
files that were in the archive when the job started. The signature shows a later run whether the file has changed: it is
the file's size, followed by a hash of the content if the file could not be read.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from magnetrawl.errors import InputError
from magnetrawl.files._atomic import write_lines

_SEEN, _READ = "seen", "read"

log = logging.getLogger(__name__)


class BadFiles(dict[str, str]):
    """The error message of each file that could not be used, by the file's name."""

    def note(self, path: Path, error: InputError) -> None:
        """Record a file's error, as a single line."""
        self[path.name] = " ".join(error.args[1].split())

    @contextmanager
    def noting(self, path: Path) -> Iterator[None]:
        """Surround the reading of a file. An `InputError` is logged and recorded, and the job continues."""
        try:
            yield
        except InputError as error:
            log.warning("%s; going on without it", error)
            self.note(path, error)


def _rows(inventory: str | Path) -> list[list[str]]:
    """Return an inventory's lines, each split at its tabs."""
    return [line.split("\t") for line in Path(inventory).read_text("utf-8").splitlines()]


def files_used(inventory: str | Path) -> dict[str, str | None]:
    """List the raw files that a job read or tried to read.

    Parameters
    ----------
    inventory
        The path of the job's inventory.

    Returns
    -------
    dict
        The error message of each file by its name, or None for a good file.
    """
    return {name: None if status == _READ else status for name, status, *_ in _rows(inventory) if status != _SEEN}


def files_seen(inventory: str | Path) -> dict[str, str]:
    """List all the raw files in a job's inventory, with the signatures that show whether they have changed.

    Parameters
    ----------
    inventory
        The path of the job's inventory.

    Returns
    -------
    dict
        The signature of each file by its name. It is empty for a file that has no `seen` line, as in the inventories
        that earlier releases of magnetrawl wrote.
    """
    return {name: "".join(signature) for name, _, *signature in _rows(inventory)}


def write_inventory(
    inventory: str | Path, seen: Mapping[str, str], read: Iterable[str], bad: Mapping[str, str]
) -> None:
    """Write a job's inventory, which `files_used` and `files_seen` read.

    Parameters
    ----------
    inventory
        The file to write.
    seen
        The signature of each file that was in the archive when the job started, by name.
    read
        The names of the files that the job read.
    bad
        The error message of each file that could not be used, by name.
    """
    used = dict.fromkeys(read, _READ) | dict(bad)
    lines = [f"{name}\t{status}" for name, status in sorted(used.items())]
    lines += [f"{name}\t{_SEEN}\t{signature}" for name, signature in sorted(seen.items())]
    write_lines(inventory, lines)
