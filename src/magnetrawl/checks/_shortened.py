"""Build a small, valid FITS file from the first bytes of a large one, to test it without a full download."""

import io
import math
import zlib
from typing import NamedTuple

from astropy.io import fits

from magnetrawl.errors import InputError
from magnetrawl.files import LEADING_BYTES

_BLOCK_BYTES = 2880
_MAX_UNZIPPED_BYTES = 10_000_000


class Shortened(NamedTuple):
    """The start of a file, decompressed, and whether it is in fact the whole file."""

    content: bytes
    is_whole: bool


def _unzipped(source: str, start: bytes) -> Shortened:
    """Decompress the first bytes of a file if they are gzipped."""
    if not start.startswith(b"\x1f\x8b"):
        # `LEADING_BYTES` were requested, so fewer mean that the file has ended.
        return Shortened(start, len(start) < LEADING_BYTES)
    stream = zlib.decompressobj(wbits=31)
    try:
        content = stream.decompress(start, _MAX_UNZIPPED_BYTES)
    except zlib.error as error:
        raise InputError(source, f"corrupt gzip stream ({error})") from error
    return Shortened(content, stream.eof and not stream.unused_data)


def _padded(size: int) -> int:
    """Round a size in bytes up to a whole number of FITS blocks."""
    return math.ceil(size / _BLOCK_BYTES) * _BLOCK_BYTES


def _data_bytes(header: fits.Header) -> int:
    """Return the size of the data that follow a FITS header, without padding."""
    lengths = [header[f"NAXIS{axis + 1}"] for axis in range(header["NAXIS"])]
    return abs(header["BITPIX"]) // 8 * (math.prod(lengths) + header.get("PCOUNT", 0)) if lengths else 0


def _good_times(header: fits.Header) -> bytes:
    """Build a table of good-time intervals (GTI) that spans the header's TSTART to TSTOP.

    magnetrawl's readers of event files need this table, but it comes last, beyond the bytes that were fetched.
    """
    columns = [fits.Column(name, "D", array=[header[f"T{name}"]]) for name in ("START", "STOP")]
    file = io.BytesIO()
    fits.BinTableHDU.from_columns(columns, name="GTI").writeto(file)
    # The first block is the empty primary header that Astropy adds.
    return file.getvalue()[_BLOCK_BYTES:]


def shortened(source: str, start: bytes) -> Shortened | None:
    """Return a FITS file that ends with the last complete table row in `start`, the first bytes of the file `source`.

    Return None unless those bytes end inside a binary table that has TSTART and TSTOP. A file that is complete, or is
    not FITS, is returned without being cut.
    """
    unzipped = _unzipped(source, start)
    if unzipped.is_whole or not unzipped.content.startswith(b"SIMPLE  ="):
        return unzipped
    stream = io.BytesIO(unzipped.content)
    # Skip the complete header-data units, and stop at the first whose data are cut off.
    while True:
        header_at = stream.tell()
        try:
            header = fits.Header.fromfile(stream)
            size = _data_bytes(header)
        except (EOFError, OSError, ValueError, KeyError):
            return None
        data = stream.read(_padded(size))
        if len(data) < size:
            break
    # A table with variable-length columns (PCOUNT > 0) cannot be cut. NAXIS1 is the bytes per row, NAXIS2 the rows.
    if header.get("XTENSION") != "BINTABLE" or header["PCOUNT"] or len(data) < header["NAXIS1"]:
        return None
    if "TSTART" not in header or "TSTOP" not in header:
        return None
    header["NAXIS2"] = len(data) // header["NAXIS1"]
    rows = data[: header["NAXIS1"] * header["NAXIS2"]]
    table = header.tostring().encode() + rows.ljust(_padded(len(rows)), b"\0")
    return Shortened(unzipped.content[:header_at] + table + _good_times(header), is_whole=False)
