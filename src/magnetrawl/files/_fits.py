"""Open a mission FITS file, gzipped or not, and turn every defect into an error that names the file.

An `InputError` means that the file itself is defective, and a `PassingError` that reading it may succeed later. An HDU
is one of the header-data units of which a FITS file consists.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from isal import isal_zlib

from magnetrawl.errors import InputError, PassingError

MAX_FILE_BYTES = 1_000_000_000
"""The size limit of a file that is read into memory. An ordinary hour of one GBM detector unzips to 50 MB."""
GZIP_MAGIC = b"\x1f\x8b\x08"
HEADER_ERRORS = (OSError, ValueError, KeyError, TypeError, IndexError, AttributeError, fits.VerifyError)
"""The exceptions that Astropy may raise on a damaged header."""
_PLAIN_FORMATS = ("D", "1D", "I", "1I")
"""The FITS column formats that are read without Astropy: one 64-bit float (D) or one 16-bit integer (I) per row."""
LEADING_BYTES = 12 * 2880
"""The number of bytes at the start of a file that are enough for its first headers: 12 FITS records."""


def _gunzip(path: Path, packed: bytes) -> bytes:
    """Decompress a gzipped file's content, or raise an `InputError` if it is corrupt, truncated or too large."""
    members: list[bytes] = []
    # The archive pads some files after a complete stream; only another gzip header continues it.
    while packed.startswith(GZIP_MAGIC):
        # `wbits=31` selects the gzip format.
        stream = isal_zlib.decompressobj(wbits=31)
        try:
            members.append(stream.decompress(packed, MAX_FILE_BYTES - sum(map(len, members)) + 1))
        except isal_zlib.error as error:  # type: ignore[misc]  # Its stub declares an instance.
            raise InputError(path, f"corrupt gzip stream ({error})") from error
        if sum(map(len, members)) > MAX_FILE_BYTES:
            raise InputError(path, f"unzips to more than {MAX_FILE_BYTES:,} bytes, far beyond any mission file")
        if not stream.eof:
            raise InputError(path, "truncated: the gzip stream ends early")
        packed = stream.unused_data
    return b"".join(members)


@dataclass(frozen=True)
class FitsFile:
    """A whole FITS file in memory."""

    path: Path
    kind: str
    """The kind of file that is expected, such as `TTE` (time-tagged events), for error messages."""
    hdus: fits.HDUList
    content: bytes
    """The file's bytes, after decompression."""

    def wrong_kind(self, why: str) -> InputError:
        """Return the error which says that the file is not of the expected kind, and why."""
        found = self.hdus[0].header.get("FILETYPE")
        hint = f" (FILETYPE is {found})" if found else ""
        return InputError(self.path, f"not a whole {self.kind} file: {why}{hint}")

    def header(self, name: str | int) -> dict[str, Any]:
        """Return the primary header's keywords, updated with those of the named table or the numbered HDU."""
        hdu = self.hdus[name] if isinstance(name, int) else self.table(name)
        return dict(self.hdus[0].header) | dict(hdu.header)

    def table(self, name: str | int) -> fits.BinTableHDU:
        """Return a binary table by its name or number, or raise an `InputError` if there is no such table."""
        if (isinstance(name, str) and name not in self.hdus) or not isinstance(self.hdus[name], fits.BinTableHDU):
            raise self.wrong_kind(f"it has no {name} table, so it is truncated or of the wrong kind")
        return self.hdus[name]

    def column(self, table: str | int, name: str, dtype: type = float) -> np.ndarray:
        """Return a column of a table as an array, with its offset (TZERO) applied."""
        hdu = self.table(table)
        if name not in (known.upper() for known in hdu.columns.names):
            raise self.wrong_kind(f"its {table} table has no {name} column")
        try:
            definition = hdu.columns[name]
            # `bscale` and `bzero` are Astropy's names for TSCAL and TZERO. PCOUNT is 0 without variable-length columns.
            is_plain = (
                str(definition.format) in _PLAIN_FORMATS and definition.bscale in (None, 1) and not hdu.header["PCOUNT"]
            )
            if not is_plain or (definition.bzero and dtype is not float):
                return np.asarray(hdu.data[name], dtype)
            # The bytes are read directly, because Astropy would copy the list of events three times. NAXIS2 is the
            # number of rows, and `datLoc` the offset of the table's data in the file.
            layout = hdu.columns.dtype.newbyteorder(">")
            rows = np.frombuffer(self.content, layout, hdu.header["NAXIS2"], hdu.fileinfo()["datLoc"])
            values = rows[definition.name].astype(dtype)
            if definition.bzero:
                values += definition.bzero
            return values
        except (TypeError, ValueError) as error:
            raise InputError(self.path, f"cannot read {name} in {table} as numbers ({error})") from error


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file for reading. A broken link raises an `InputError`, and any other failure a `PassingError`."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        is_dead_link = isinstance(error, FileNotFoundError) and path.is_symlink()
        raise (InputError if is_dead_link else PassingError)(path, f"cannot be read ({error.strerror})") from error


def _read(path: Path, max_bytes: int) -> bytes:
    """Return up to `max_bytes` from the start of a file."""
    with opened(path) as file:
        return file.read(min(max_bytes, path.stat().st_size))


def refuse_unless_fits(path: Path, start: bytes) -> None:
    """Raise an `InputError` unless these first bytes of a file begin a FITS header."""
    if not start:
        raise InputError(path, "not a FITS file: it is empty")
    if not start.startswith(b"SIMPLE  ="):
        raise InputError(path, f"not a FITS file: it begins with {start[:16]!r}")


def keywords_at_start(source: object, start: bytes, keys: Sequence[str]) -> dict[str, float]:
    """Read numeric header keywords from the first bytes of a FITS file.

    Parameters
    ----------
    source
        The file's path or URL, for error messages.
    start
        The first bytes of the file, which may be gzipped.
    keys
        The keywords to look for.

    Returns
    -------
    dict
        The first value of each keyword that was found.
    """
    try:
        if start.startswith(GZIP_MAGIC):
            start = isal_zlib.decompressobj(wbits=31).decompress(start, LEADING_BYTES)
        if not start.startswith(b"SIMPLE  ="):
            raise InputError(source, "not a FITS file")
        # A header line (card) is the keyword padded to eight characters, `=`, and the value before a space or slash.
        cards = {key: re.search(rb"%-8b= +([-+.\dE]+)[ /]" % key.encode(), start) for key in keys}
        return {key: float(card[1]) for key, card in cards.items() if card}
    except (ValueError, isal_zlib.error) as error:  # type: ignore[misc]
        raise InputError(source, f"cannot be read ({error})") from error


def leading_keywords(path: Path, keys: Sequence[str]) -> dict[str, float]:
    """Read numeric header keywords from the start of a FITS file, without reading the whole file.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    keys
        The keywords to look for.

    Returns
    -------
    dict
        The first value of each keyword that was found.
    """
    return keywords_at_start(path, _read(path, LEADING_BYTES), keys)


def open_fits(path: Path, kind: str) -> FitsFile:
    """Read a whole FITS file into memory.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    kind
        The kind of file that is expected, such as `TTE`, for error messages.

    Returns
    -------
    FitsFile
        The file's HDUs and content.

    Raises
    ------
    InputError
        If the file is not FITS, or is corrupt or truncated.
    """
    content = _read(path, MAX_FILE_BYTES)
    if content.startswith(GZIP_MAGIC):
        content = _gunzip(path, content)
    refuse_unless_fits(path, content)
    try:
        with warnings.catch_warnings():
            # Astropy only warns of truncation, which is checked below, and of harmless departures in headers.
            warnings.simplefilter("ignore")
            hdus = fits.open(io.BytesIO(content), lazy_load_hdus=False)
            needed_bytes = max(hdu.fileinfo()["datLoc"] + hdu.size for hdu in hdus)
    except HEADER_ERRORS as error:
        raise InputError(path, f"truncated or corrupt FITS header ({error})") from error
    if needed_bytes > len(content):
        raise InputError(path, f"truncated: it holds {len(content):,} bytes and its headers promise {needed_bytes:,}")
    return FitsFile(path, kind, hdus, content)
