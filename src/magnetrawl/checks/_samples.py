"""Test one sample file from an archive by reading it with the same reader that a run uses.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from magnetrawl.checks._running import Check, Outcome, failure
from magnetrawl.checks._shortened import shortened
from magnetrawl.download import Server, name_of
from magnetrawl.errors import InputError
from magnetrawl.files import LEADING_BYTES

Reader = Callable[[Path], object]

BAD_FILE_ADVICE = "If a fresh copy of the file fails too, the format may have changed; please report it"
_LARGEST_LOCAL_BYTES = 50_000_000
"""A local file up to this size is always read in full."""


def _start_of(server: Server | None, source: str) -> bytes:
    """Return the first bytes of a file on a server, or of a local file if `server` is None."""
    if server:
        return server.start_of(source)
    with Path(source).open("rb") as file:
        return file.read(LEADING_BYTES)


def _local_sample(server: Server | None, source: str, scratch: Path, is_large: bool) -> tuple[Path, bool]:
    """Return a local path from which the sample can be read, and whether it contains the whole file.

    A large file is shortened to its first rows if possible. Copies are written into the folder `scratch`.
    """
    copy = scratch / name_of(source)
    if not server:
        is_large = is_large and Path(source).stat().st_size > _LARGEST_LOCAL_BYTES
    if is_large and (short := shortened(source, _start_of(server, source))):
        copy.write_bytes(short.content)
        return copy, short.is_whole
    if not server:
        return Path(source), True
    server.fetch([source], scratch, copy.name)
    return copy, True


def read_sample(server: Server | None, source: str, read: Reader, *, is_large: bool = False) -> Outcome:
    """Read a file with `read`, and report whether that worked. Of a large file, only the start is read.

    `source` is a URL on `server`, or a local path if `server` is None.
    """
    with TemporaryDirectory() as scratch:
        path, is_whole = _local_sample(server, source, Path(scratch), is_large)
        try:
            read(path)
        except InputError as error:
            return failure(f"{source}: {error.args[1]}", BAD_FILE_ADVICE)
    return Outcome(f"read {path.name}" if is_whole else f"read the headers and first rows of {path.name}")


def sample_check(subject: str, server: Server | None, source: str, read: Reader, *, is_large: bool = False) -> Check:
    """Return the check that calls `read_sample` with these arguments."""
    attempt = partial(read_sample, server, source, read, is_large=is_large)
    return Check(subject, attempt, "Try again later, or name another archive")
