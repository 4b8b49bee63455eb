"""Remove damaged entries from JAX's compilation cache. JAX only warns about such an entry, and never replaces it.

An entry is the machine code of one compiled function. Each host (machine) has its own folder of entries, in which a
hidden file, the manifest, stores their checksums.
"""

import json
import logging
import zlib
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock

from magnetrawl.files._atomic import remove, write_lines

_ENTRY, _LAST_USE, _LOCK = "-cache", "-atime", ".lockfile"
"""JAX's endings for an entry and for the file with its time of last use, and the name of JAX's lock file.

If a release of JAX changes the endings, nothing is found and so nothing is removed.
"""
_MANIFEST = ".checksums.json"
_LOCK_TIMEOUT_S = 10

log = logging.getLogger(__name__)


def _read_manifest(folder: Path) -> dict[str, tuple[int, int]]:
    """Map each entry's name to the recorded time of its last change, in nanoseconds, and its CRC-32."""
    try:
        rows = json.loads((folder / _MANIFEST).read_bytes())
        return {name: (changed_ns, crc) for name, changed_ns, crc in rows}
    except (OSError, ValueError, TypeError) as error:
        log.debug("%s has no usable checksums (%s)", folder, error)
        return {}


def _decompresses(content: bytes) -> bool:
    """Return whether an entry can be decompressed, which is the test for an entry without a recorded checksum."""
    # JAX chooses its compression library in the same way.
    codec = import_module("zstandard") if find_spec("zstandard") else zlib
    try:
        return bool(codec.decompress(content))
    except getattr(codec, "ZstdError", zlib.error) as error:
        log.debug("an entry cannot be decompressed (%s)", error)
        return False


def _repair(folder: Path, thorough: bool) -> None:
    """Delete the damaged entries in a folder, and record the checksums of the others."""
    names, known = {path.name for path in folder.iterdir()}, _read_manifest(folder)
    intact = {}
    for name in (candidate for candidate in names if candidate.endswith(_ENTRY)):
        path, last_use = folder / name, name.removesuffix(_ENTRY) + _LAST_USE
        changed_ns, (known_ns, known_crc) = path.stat().st_ctime_ns, known.get(name, (None, None))
        # An entry that has not changed since it was last checked is not read again.
        if changed_ns == known_ns and not thorough:
            crc, is_intact = known_crc, True
        else:
            crc = zlib.crc32(content := path.read_bytes())
            is_intact = _decompresses(content) if known_crc is None else crc == known_crc
        # If an entry lacks its file with the time of last use, as after a full disk, JAX can store no new entry.
        if is_intact and last_use in names:
            intact[name] = changed_ns, crc
        else:
            log.info("%s is damaged, and will be compiled again", path)
            remove(path)
            remove(folder / last_use)
    if intact != known:
        write_lines(folder / _MANIFEST, [json.dumps([(name, *record) for name, record in intact.items()])])


def repair_jax_entries(folder: Path, *, thorough: bool = False) -> None:
    """Remove the damaged entries of JAX's compilation cache, and record the checksums of the new ones.

    Parameters
    ----------
    folder
        The compilation cache. If it cannot be checked, that is only logged.
    thorough
        Whether to read also the entries that the system says are unchanged.
    """
    try:
        # JAX writes in place, so an entry is certain to be complete only while the lock is held.
        with FileLock(folder / _LOCK, timeout=_LOCK_TIMEOUT_S):
            _repair(folder, thorough)
    except OSError as error:
        log.info("%s cannot be checked (%s)", folder, error)
