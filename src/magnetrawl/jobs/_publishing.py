"""Putting a job's new outputs in the place of its earlier ones, all of them or none.

Each output first goes beside its place under another name, and the job's record follows last. Once that record is
there, only renaming is left, and the next run completes the renaming if the job is killed in the middle of it.
"""

import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from magnetrawl.files import link_or_copy, remove
from magnetrawl.provenance import JobRecord


def _incoming(path: Path) -> Path:
    return path.with_name(f".incoming-{path.name}")


def _bring_beside(new: Path, place: Path) -> None:
    """Snakemake and later jobs still expect `new`. A file stays readable there, and a folder is left empty."""
    place.parent.mkdir(parents=True, exist_ok=True)
    if new.is_dir():
        shutil.move(new, _incoming(place))
        new.mkdir()
        return
    link_or_copy(new, _incoming(place))
    with _incoming(place).open("rb") as file:
        os.fsync(file.fileno())


def was_interrupted(record_path: Path) -> bool:
    """Say whether a job had finished its work, but ended before all its outputs were in their places."""
    return _incoming(record_path).exists()


def finish_publishing(places: Iterable[Path], record_path: Path) -> None:
    """Rename a job's waiting outputs, and then its record."""
    for place in places:
        if _incoming(place).is_dir():
            remove(place)
        if _incoming(place).exists():
            _incoming(place).replace(place)
    _incoming(record_path).replace(record_path)


def publish(place_of: Mapping[Path, Path], record: JobRecord, record_path: Path) -> None:
    """Move each new output to its place, and store the record of how they were made."""
    leftovers = [_incoming(path) for path in (record_path, *place_of.values())]
    for path in leftovers:
        remove(path)
    try:
        for new, place in place_of.items():
            _bring_beside(new, place)
        record.write(_incoming(record_path))
    except BaseException:
        for path in leftovers:
            remove(path)
        raise
    finish_publishing(place_of.values(), record_path)
