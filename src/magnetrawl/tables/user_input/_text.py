"""Read the lines of a user's text file, in any common encoding, without keeping the whole file in memory."""

import codecs
import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from magnetrawl.errors import InputError
from magnetrawl.tables.user_input._limits import check_file_size, check_rows

_LONGEST_LINE = 1_000_000

log = logging.getLogger(__name__)


def _possible_encodings(path: Path) -> list[str]:
    """List the encodings to try, judging by the file's first bytes. A workbook or an archive is refused."""
    with path.open("rb") as file:
        head = file.read(16)
    # These are the first bytes of a zip file (such as .xlsx), of an old Excel file and of a gzip file.
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(path, "is a workbook or an archive; unpack it, or save it as CSV")
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if b"\0" in head[:4]:
        return ["utf-16-be" if head[0] == 0 else "utf-16-le"]
    return ["utf-8-sig", "cp1252"]


def _check_lines(path: Path, encoding: str) -> None:
    """Decode the whole file, and raise an error if it has too many lines or an excessively long line."""
    lines = 0
    with path.open(encoding=encoding) as file:
        for block in iter(partial(file.read, _LONGEST_LINE), ""):
            if len(block) == _LONGEST_LINE and "\n" not in block:
                raise InputError(path, f"line {lines + 1}: has more than {_LONGEST_LINE:,} characters; is it a table?")
            lines += block.count("\n")
            check_rows(path, lines - 1)


def checked_encoding(path: Path, max_bytes: int) -> str:
    """Return a file's encoding, after checking that the file is text and is within the size limits."""
    check_file_size(path, max_bytes)
    try:
        encodings = _possible_encodings(path)
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    for encoding in encodings:
        try:
            _check_lines(path, encoding)
        except UnicodeDecodeError as error:
            cause = error
        else:
            if encoding == "cp1252":
                log.warning(
                    "%s is not UTF-8, and is read as Windows-1252; save it as UTF-8 if its text looks wrong", path
                )
            return encoding
    raise InputError(path, f"is not text in a known encoding; save it as UTF-8 ({cause.reason})")


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Yield the lines of a text file, with their line endings."""
    with path.open(encoding=encoding) as file:
        for line in file:
            # Old DOS programs end a file with the character Ctrl-Z.
            yield line.rstrip("\x1a")
