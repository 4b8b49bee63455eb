"""Atomic writes: an output is whole or absent."""

import glob
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def link_or_copy(source: Path, destination: Path) -> None:
    """Make a hard link to a file, which takes no extra space, or a copy if the file system cannot link it.

    Parameters
    ----------
    source
        The existing file.
    destination
        The path of the new link or copy. Its folder must exist.
    """
    try:
        destination.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, destination)


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, which becomes `path` only if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        if scratch.is_dir() and path.is_dir():
            shutil.rmtree(path)
        scratch.replace(path)
    finally:
        remove(scratch)


def remove_leftovers(path: str | Path) -> None:
    """What a killed job left of its attempt at this path."""
    for scratch in Path(path).parent.glob(f".partial-????????-{glob.escape(Path(path).name)}"):
        remove(scratch)


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    """Write a UTF-8 text file atomically."""
    with atomic(path) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in lines), "utf-8")
