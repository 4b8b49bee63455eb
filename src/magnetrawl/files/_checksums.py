"""Store a checksum in a hidden file beside each cached file, to detect damage that the file's reader would miss."""

import logging
import zlib
from pathlib import Path

from magnetrawl.files._atomic import remove, write_lines

_BLOCK_BYTES = 1 << 20
_ALWAYS_READ_BYTES = 20_000_000
"""A file up to this size is read in full at every check, even if the file system reports no change."""

log = logging.getLogger(__name__)


def checksum_path(path: Path) -> Path:
    """Return the path of the hidden file that stores a cached file's checksum."""
    return path.with_name(f".{path.name}.seal")


def _checksum(path: Path) -> str:
    """Return a file's CRC-32 and its size as one string."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            crc = zlib.crc32(block, crc)
        return f"{crc:08x}-{file.tell()}"


def _write_checksum(path: Path, checksum: str, changed_ns: int) -> None:
    """Store a file's checksum with the time of its last change (ctime). A failure is only logged."""
    try:
        write_lines(checksum_path(path), [f"{checksum} {changed_ns}"])
    except OSError as error:
        log.info("the checksum of %s cannot be stored (%s)", path, error)


def record_checksum(path: Path) -> None:
    """Compute and store the checksum of a cached file. A failure is only logged.

    Parameters
    ----------
    path
        A file that has just been written or checked.
    """
    try:
        changed_ns, checksum = path.stat().st_ctime_ns, _checksum(path)
    except OSError as error:
        log.info("the checksum of %s cannot be stored (%s)", path, error)
    else:
        _write_checksum(path, checksum, changed_ns)


def has_checksum(path: Path) -> bool:
    """Check whether a checksum has been stored for a file.

    Parameters
    ----------
    path
        A cached file.

    Returns
    -------
    bool
        True if there is a checksum, whether or not the file still matches it.
    """
    return checksum_path(path).exists()


def matches_checksum(path: Path) -> bool:
    """Check whether a cached file is unchanged since its checksum was stored.

    A file of more than 20 MB is read only if the file system reports a change, because every job checks the large
    database of GBM's response. Such files are compressed or zipped, so their readers detect any other damage.

    Parameters
    ----------
    path
        A cached file.

    Returns
    -------
    bool
        False if the file has changed, or if the file or its checksum is missing or cannot be read.
    """
    try:
        checksum, changed_ns = checksum_path(path).read_text("ascii").split()
        status = path.stat()
        is_large = status.st_size > _ALWAYS_READ_BYTES
        if is_large and int(changed_ns) == status.st_ctime_ns:
            return True
        matches = _checksum(path) == checksum
    except (OSError, ValueError) as error:
        log.debug("%s has no usable checksum (%s)", path, error)
        return False
    if matches and is_large:
        # The file was only copied or touched, and need not be read again.
        _write_checksum(path, checksum, status.st_ctime_ns)
    return matches


def remove_with_checksum(path: Path) -> None:
    """Delete a cached file and its checksum, if they exist.

    Parameters
    ----------
    path
        A cached file or folder.
    """
    remove(path)
    remove(checksum_path(path))
