"""Write files atomically, so that an output is either complete or absent even if its job is killed."""

import glob
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


def remove(path: Path) -> None:
    """Delete a file, or a folder with its contents, if it exists.

    Parameters
    ----------
    path
        The file or folder.
    """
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
    """Write a file or folder under a temporary name, and rename it only if the block succeeds.

    Parameters
    ----------
    path
        The final path. Its parent folder is created if necessary.

    Yields
    ------
    Path
        The temporary path to write to.
    """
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
    """Delete the temporary files that a killed job left while it was writing a path with `atomic`.

    Parameters
    ----------
    path
        The final path.
    """
    for scratch in Path(path).parent.glob(f".partial-????????-{glob.escape(Path(path).name)}"):
        remove(scratch)


def write_lines(path: str | Path, lines: Iterable[str]) -> None:
    """Write a UTF-8 text file atomically.

    Parameters
    ----------
    path
        The file to write.
    lines
        The lines, without their line endings.
    """
    with atomic(path) as scratch:
        scratch.write_text("".join(f"{line}\n" for line in lines), "utf-8")
