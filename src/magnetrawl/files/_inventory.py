"""Each day job's list of its raw files: those that it read, what was wrong with them, and those that it saw."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from magnetrawl.errors import InputError
from magnetrawl.files._atomic import write_lines

_SEEN, _READ = "seen", "read"

log = logging.getLogger(__name__)


class BadFiles(dict[str, str]):
    """By name, what is wrong with each file that could not be used."""

    def note(self, path: Path, error: InputError) -> None:
        self[path.name] = " ".join(error.args[1].split())

    @contextmanager
    def noting(self, path: Path) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            log.warning("%s; going on without it", error)
            self.note(path, error)


def _rows(inventory: str | Path) -> list[list[str]]:
    return [line.split("\t") for line in Path(inventory).read_text("utf-8").splitlines()]


def files_used(inventory: str | Path) -> dict[str, str | None]:
    """Give the names of the files that a job read, each with its fault if it had one."""
    return {name: None if status == _READ else status for name, status, *_ in _rows(inventory) if status != _SEEN}


def files_seen(inventory: str | Path) -> dict[str, str]:
    """Give the names of the files that the archive offered a job, each with a mark of its content.

    The mark is empty for a file that the job only read, and in the inventories of earlier releases.
    """
    return {name: "".join(mark) for name, _, *mark in _rows(inventory)}


def write_inventory(
    inventory: str | Path, seen: Mapping[str, str], read: Iterable[str], bad: Mapping[str, str]
) -> None:
    """Write what `files_used` and `files_seen` read back."""
    used = dict.fromkeys(read, _READ) | dict(bad)
    lines = [f"{name}\t{status}" for name, status in sorted(used.items())]
    lines += [f"{name}\t{_SEEN}\t{mark}" for name, mark in sorted(seen.items())]
    write_lines(inventory, lines)
