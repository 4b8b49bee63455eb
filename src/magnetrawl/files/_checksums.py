"""Seals: a checksum in a hidden file beside a cached one, which shows damage that its reader would miss."""

import logging
import zlib
from pathlib import Path

from magnetrawl.files._atomic import remove, write_lines

_BLOCK_BYTES = 1 << 20
_ALWAYS_READ_BYTES = 20_000_000

log = logging.getLogger(__name__)


def checksum_path(path: Path) -> Path:
    """The file that holds the seal of this one."""
    return path.with_name(f".{path.name}.seal")


def _checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            crc = zlib.crc32(block, crc)
        return f"{crc:08x}-{file.tell()}"


def _write_checksum(path: Path, checksum: str, changed_ns: int) -> None:
    try:
        write_lines(checksum_path(path), [f"{checksum} {changed_ns}"])
    except OSError as error:
        log.info("%s cannot be sealed (%s)", path, error)


def record_checksum(path: Path) -> None:
    """Record the present content of a cached file as the right one. A failure is only logged.

    Parameters
    ----------
    path
        A file that has just been written or checked.
    """
    try:
        changed_ns, checksum = path.stat().st_ctime_ns, _checksum(path)
    except OSError as error:
        log.info("%s cannot be sealed (%s)", path, error)
    else:
        _write_checksum(path, checksum, changed_ns)


def has_checksum(path: Path) -> bool:
    """Tell whether a file has a seal, whether or not it still matches."""
    return checksum_path(path).exists()


def matches_checksum(path: Path) -> bool:
    """Tell whether a file is as it was when it was sealed.

    A file of more than 20 MB is read only if the system says that it has changed, since every job asks about the
    response. Those files are compressed or zipped, so their readers notice what the system does not.

    Parameters
    ----------
    path
        A cached file.

    Returns
    -------
    bool
        False also if the file or its seal is missing or cannot be read.
    """
    try:
        checksum, changed_ns = checksum_path(path).read_text("ascii").split()
        status = path.stat()
        is_large = status.st_size > _ALWAYS_READ_BYTES
        if is_large and int(changed_ns) == status.st_ctime_ns:
            return True
        matches = _checksum(path) == checksum
    except (OSError, ValueError) as error:
        log.debug("%s has no usable seal (%s)", path, error)
        return False
    if matches and is_large:
        # The file was only copied or touched, and need not be read again.
        _write_checksum(path, checksum, status.st_ctime_ns)
    return matches


def remove_with_checksum(path: Path) -> None:
    """Delete a cached file and its seal, if they are there."""
    remove(path)
    remove(checksum_path(path))
