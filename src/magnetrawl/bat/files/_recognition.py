"""Recognize scaled maps by their headers, since no known document gives their names in the archive's trend tree.

A scaled map has each detector's counts, summed on board over one interval. The trend tree is the archive's folder of
engineering files, which are stored apart from the observations.
"""

import re
import zlib

from magnetrawl.bat.files._detectors import SHAPE
from magnetrawl.files import LEADING_BYTES

FILES_TO_INSPECT = 3
"""Files whose names differ only in their numbers are the same product. This many of them are read to identify it."""
_BAT_PRODUCT = re.compile(r"s[wt]\d+(?P<code>b(?!ev)\w*\.\w+?)(\.gz)?")
"""Matches the name of a Swift file whose product code starts with b (BAT), but not with bev (BAT events)."""
_CARD = re.compile(r"(?P<key>[A-Z][A-Z0-9_ -]{7})= +'?(?P<value>[^'/]*)")
_LABELS = ("EXTNAME", "DATAMODE", "HDUCLAS2", "HDUCLAS3")
"""The header keywords whose values say what kind of data a file contains."""
_OTHER_PLANES = re.compile("FLAG|GAIN|OFFSET|MASK|QUAL|ENABLE")
"""Words that mark an array of the detector plane as calibration or status values, and not counts."""
_LONGEST_MAP_S = 2000
"""The longest time that a scaled map can cover. The longest image trigger lasts as long as one pointing."""


def product_code(name: str) -> str | None:
    """Return a BAT file's name without its number, such as `bittb.fits`. Return None for event and non-BAT files."""
    match = _BAT_PRODUCT.fullmatch(name)
    return match["code"] if match else None


def _cards(start: bytes) -> list[tuple[str, str]]:
    """Return the keyword and value of each FITS header card in a file's first bytes, which may be gzipped."""
    # These two bytes begin every gzip file.
    if start.startswith(b"\x1f\x8b"):
        try:
            start = zlib.decompressobj(wbits=31).decompress(start, LEADING_BYTES)
        except zlib.error:
            return []
    text = start.decode("latin-1").upper()
    matches = (_CARD.match(text, first, first + 80) for first in range(0, len(text), 80))
    return [(match["key"].strip(), match["value"].strip()) for match in matches if match]


def _is_brief(keywords: dict[str, str]) -> bool:
    """Return True if TSTART and TSTOP span a time that is short enough for a scaled map."""
    try:
        return 0 < float(keywords["TSTOP"]) - float(keywords["TSTART"]) <= _LONGEST_MAP_S
    except (KeyError, ValueError):
        return False


def contains_scaled_maps(start: bytes) -> bool:
    """Return True if a file's first headers describe counts on the detector plane, accumulated over a stated time."""
    cards = _cards(start)
    keywords = dict(cards)
    columns = {value for key, value in cards if key.startswith("TTYPE")}
    # This column is the flight software's start time of a scaled map.
    if "MSTARTFORESEC" in columns:
        return True
    rows, width = SHAPE
    is_image = {("NAXIS", "2"), ("NAXIS1", str(width)), ("NAXIS2", str(rows))} <= set(cards)
    shapes = {key.removeprefix("TDIM"): value.replace(" ", "") for key, value in cards if key.startswith("TDIM")}
    plane_columns = [keywords.get(f"TTYPE{number}", "") for number in shapes if shapes[number] == f"({width},{rows})"]
    if not is_image and not plane_columns:
        return False
    labels = " ".join([*plane_columns, *(value for key, value in cards if key in _LABELS)])
    # The keyword GOODVAL gives the flag of a good detector, so it marks a map of status values.
    if _OTHER_PLANES.search(labels) or "GOODVAL" in keywords:
        return False
    return "SCALE" in labels or bool(columns & {"EXPOSURE", "TIME_STOP"}) or _is_brief(keywords)
