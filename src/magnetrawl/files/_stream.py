"""Read a FITS file, gzipped or not, in a single pass, so that it need not fit in memory.

A FITS file is a sequence of header-data units (HDUs). Each header consists of cards, which are lines of 80 bytes with
one keyword each.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from isal import isal_zlib

from magnetrawl.errors import InputError
from magnetrawl.files._fits import GZIP_MAGIC, HEADER_ERRORS, opened, refuse_unless_fits

MAX_STREAMED_BYTES = 2_500_000_000
"""The size limit of a streamed file. It allows 100 million calibrated BAT events, of 25 bytes each."""
_CHUNK_BYTES = 400_000
"""The size of a chunk, which is small enough to stay in the processor's cache while it is decoded."""
FITS_RECORD_BYTES = 2880
"""The size of a FITS record. Each header and each data section fills a whole number of records."""
_CARD_BYTES = 80
_MAX_HEADER_RECORDS = 1000


def _chunks(path: Path) -> Iterator[bytes]:
    """Yield a file's content in chunks, decompressing it if it is gzipped."""
    with opened(path) as file:
        packed = file.read(_CHUNK_BYTES)
        if not packed.startswith(GZIP_MAGIC):
            yield packed
            yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            return
        # The archive pads some files after a complete stream; only another gzip header continues it.
        while packed.startswith(GZIP_MAGIC):
            # `wbits=31` selects the gzip format.
            stream = isal_zlib.decompressobj(wbits=31)
            while not stream.eof:
                try:
                    chunk = stream.decompress(packed, _CHUNK_BYTES)
                except isal_zlib.error as error:  # type: ignore[misc]  # Its stub declares an instance.
                    raise InputError(path, f"corrupt gzip stream ({error})") from error
                if not (chunk or packed or stream.eof):
                    raise InputError(path, "truncated: the gzip stream ends early")
                yield chunk
                if not stream.eof:
                    packed = stream.unconsumed_tail or file.read(_CHUNK_BYTES)
            packed = stream.unused_data + file.read(len(GZIP_MAGIC))


class _Content:
    """A reader that returns a file's decompressed bytes in order."""

    def __init__(self, path: Path) -> None:
        self.path, self.position = path, 0
        self._chunks, self._waiting = _chunks(path), memoryview(b"")

    def take(self, size: int) -> bytes:
        """Return the next `size` bytes, or fewer at the end of the file."""
        parts = [self._waiting[:size]]
        self._waiting = self._waiting[size:]
        while (missing := size - sum(map(len, parts))) and (chunk := next(self._chunks, None)) is not None:
            parts.append(memoryview(chunk)[:missing])
            self._waiting = memoryview(chunk)[missing:]
        taken = b"".join(parts)
        self.position += len(taken)
        self.refuse_beyond_limit(self.position)
        return taken

    def skip_to(self, position: float) -> None:
        """Discard bytes up to a position, or up to the end of the file."""
        while self.position < position and self.take(int(min(position - self.position, _CHUNK_BYTES))):
            pass

    def refuse_beyond_limit(self, size: int) -> None:
        """Raise an `InputError` if a size exceeds `MAX_STREAMED_BYTES`."""
        if size > MAX_STREAMED_BYTES:
            raise InputError(self.path, f"holds more than {MAX_STREAMED_BYTES:,} bytes, far beyond any mission file")

    def refuse_if_short_of(self, needed: int) -> None:
        """Raise an `InputError` if the file ended before the position that its headers require."""
        if self.position < needed:
            raise InputError(
                self.path, f"truncated: it holds {self.position:,} bytes and its headers promise {needed:,}"
            )


class StreamedHdu:
    """One header-data unit (HDU) from `stream_fits`. Its rows can be read once, before the next HDU is requested.

    Parameters
    ----------
    content
        The file's reader, positioned at the start of this HDU's data.
    header
        The HDU's header.
    """

    def __init__(self, content: _Content, header: fits.Header) -> None:
        self._content, self._header = content, header
        self.keywords: dict[str, Any] = {key: header[key] for key in header if key not in ("", "COMMENT", "HISTORY")}
        self.name = str(header.get("EXTNAME", "")).upper()
        self.is_table = header.get("XTENSION") == "BINTABLE"
        fields = range(1, header["TFIELDS"] + 1) if self.is_table else ()
        self.columns = [str(header.get(f"TTYPE{number}", "")).upper() for number in fields]
        axes = [header[f"NAXIS{number + 1}"] for number in range(header["NAXIS"])]
        # This is the FITS standard's count of the data values, each of |BITPIX| bits. PCOUNT is the size of the heap
        # (the storage of variable-length columns), and GCOUNT is normally 1.
        values = header.get("GCOUNT", 1) * (header.get("PCOUNT", 0) + math.prod(axes)) if axes else 0
        if not isinstance(values, int) or min([values, *axes]) < 0:
            raise ValueError("its sizes are not whole numbers")
        self.end = content.position + values * abs(header["BITPIX"]) // 8
        content.refuse_beyond_limit(self.end)

    def _layout(self) -> np.dtype:
        """Return the NumPy record type of one row of the table."""
        try:
            formats = [self._header[f"TFORM{number + 1}"] for number in range(len(self.columns))]
            fields = [(f"f{k}", fits.Column(f"f{k}", form).dtype) for k, form in enumerate(formats)]
            layout = np.dtype(fields).newbyteorder(">")
        except HEADER_ERRORS as error:
            raise InputError(self._content.path, f"corrupt header of its {self.name} table ({error})") from error
        # NAXIS1 is the length of a row in bytes, and NAXIS2 the number of rows.
        if layout.itemsize != self.keywords["NAXIS1"]:
            raise InputError(self._content.path, f"the columns of its {self.name} table do not fill its rows")
        return layout

    def _scaled(self, rows: np.ndarray, name: str) -> np.ndarray:
        """Return one column of some rows, with its scale (TSCAL) and offset (TZERO) applied."""
        index = self.columns.index(name)
        values = rows[f"f{index}"]
        scale, zero = self.keywords.get(f"TSCAL{index + 1}", 1), self.keywords.get(f"TZERO{index + 1}", 0)
        is_numeric = values.dtype.kind in "iuf" and isinstance(scale, int | float) and isinstance(zero, int | float)
        if values.size != len(rows) or not is_numeric:
            raise InputError(self._content.path, f"cannot read {name} in {self.name} as one number in each row")
        # Unscaled values keep their type, and only change from the big-endian order of FITS to that of this machine.
        if (scale, zero) == (1, 0):
            return values.reshape(-1).astype(values.dtype.newbyteorder("="))
        scaled = values.reshape(-1).astype(float)
        if scale != 1:
            scaled *= scale
        return np.add(scaled, zero, out=scaled)

    def blocks(self, names: Sequence[str]) -> Iterator[list[np.ndarray]]:
        """Yield the named columns of a table, scaled, for some thousands of rows at a time."""
        if missing := [name for name in names if name not in self.columns]:
            raise InputError(self._content.path, f"its {self.name} table has no {missing[0]} column")
        layout, total = self._layout(), self.keywords["NAXIS2"]
        step = max(_CHUNK_BYTES // layout.itemsize, 1)
        for first in range(0, total, step):
            size = min(step, total - first) * layout.itemsize
            if len(block := self._content.take(size)) < size:
                self._content.refuse_if_short_of(self.end)
            rows = np.frombuffer(block, layout)
            yield [self._scaled(rows, name) for name in names]


def _next_hdu(content: _Content, record: bytes) -> StreamedHdu:
    """Read the rest of a header, given its first record, and return its HDU."""
    records = [record]
    while not any(record.startswith(b"END     ", card) for card in range(0, FITS_RECORD_BYTES, _CARD_BYTES)):
        if len(record) < FITS_RECORD_BYTES or len(records) > _MAX_HEADER_RECORDS:
            raise InputError(content.path, "truncated or corrupt FITS header (it has no END)")
        record = content.take(FITS_RECORD_BYTES)
        records.append(record)
    try:
        with warnings.catch_warnings():
            # Astropy warns of harmless departures from the standard.
            warnings.simplefilter("ignore")
            header = fits.Header.fromstring(b"".join(records))
            for card in header.cards:
                card.verify("silentfix+ignore")
            return StreamedHdu(content, header)
    except HEADER_ERRORS as error:
        raise InputError(content.path, f"truncated or corrupt FITS header ({error})") from error


def stream_fits(path: Path) -> Iterator[StreamedHdu]:
    """Read the HDUs of a FITS file one after another.

    The file is known to be complete only after the iteration has ended.

    Parameters
    ----------
    path
        The file, which may be gzipped.

    Yields
    ------
    StreamedHdu
        Each HDU in turn.
    """
    content = _Content(path)
    record = content.take(FITS_RECORD_BYTES)
    refuse_unless_fits(path, record)
    # The first header begins with SIMPLE, and each later one with XTENSION.
    while record.startswith((b"SIMPLE  =", b"XTENSION=")):
        hdu = _next_hdu(content, record)
        yield hdu
        content.skip_to(math.ceil(hdu.end / FITS_RECORD_BYTES) * FITS_RECORD_BYTES)
        content.refuse_if_short_of(hdu.end)
        record = content.take(FITS_RECORD_BYTES)
    # The checksum of a gzip stream comes last.
    content.skip_to(math.inf)


def check_fits(path: Path) -> None:
    """Raise an `InputError` unless a file is a complete FITS file. The check needs only a few megabytes of memory.

    Parameters
    ----------
    path
        The file, which may be gzipped.
    """
    for _ in stream_fits(path):
        pass
