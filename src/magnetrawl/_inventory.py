"""Each day job's record of its raw files. It is provenance, and it tells Snakemake when the job must run again."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from magnetrawl._errors import InputError
from magnetrawl._files import write_lines

READ, UNUSED = "read", "unused"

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


def read_inventory(record: str | Path) -> dict[str, str]:
    """By name: `READ`, `UNUSED` for a file that an earlier run saw, or what is wrong with it."""
    lines = Path(record).read_text("utf-8").splitlines()
    return {name: status for name, _, status in (line.partition("\t") for line in lines)}


def write_inventory(record: str | Path, seen: Iterable[str], read: Iterable[str], bad: Mapping[str, str]) -> None:
    statuses = dict.fromkeys(seen, UNUSED) | dict.fromkeys(read, READ) | dict(bad)
    write_lines(record, (f"{name}\t{status}" for name, status in sorted(statuses.items())))


def ever_seen(record: str | Path, paths: Iterable[Path]) -> list[str]:
    """A list that grows when a file is added or a bad one is replaced, and stays the same when one is deleted."""
    before = read_inventory(record) if Path(record).exists() else {}
    seen = set(before)
    for path in paths:
        seen.add(path.name)
        was_bad = before.get(path.name, READ) not in (READ, UNUSED)
        if was_bad and path.exists() and (changed := path.stat().st_ctime) > Path(record).stat().st_mtime:
            seen.add(f"{path.name} as replaced at {changed:.0f}")
    return sorted(seen)
