"""The question of the command line."""

import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._checks import NUMBERS, Asked
from magnetrawl.followups.requests._request import FollowUpRequest
from magnetrawl.followups.requests._times import parse_exact_time
from magnetrawl.sources import MagnetarNames
from magnetrawl.tables import plain_text
from magnetrawl.timing import utc_text

_FLAGS = {
    "time": "TIME",
    "source": "--source",
    "ra_deg": "--ra",
    "dec_deg": "--dec",
    "before_s": "--before",
    "after_s": "--after",
    "dm": "--dm",
    "frequency_mhz": "--frequency",
}


def single_request(
    *,
    time: str,
    source: str | None = None,
    ra: str | float | None = None,
    dec: str | float | None = None,
    before_s: str | float | None = None,
    after_s: str | float | None = None,
    dm: str | float | None = None,
    frequency_mhz: str | float | None = None,
    name: str | None = None,
    magnetars: pd.DataFrame,
) -> FollowUpRequest:
    """One question from values as they were typed. An `InputError` names the flag. The default name is the time."""
    values = zip(_FLAGS, (time, source, ra, dec, before_s, after_s, dm, frequency_mhz), strict=True)
    texts = {field: plain_text(str(value)) for field, value in values if value is not None}
    numbers = {}
    for field, text in texts.items():
        try:
            if field == "time":
                moment = parse_exact_time(text)
            elif field in NUMBERS:
                parse, _ = NUMBERS[field]
                numbers[field] = parse(text)
        except ValueError as error:
            raise InputError(_FLAGS[field], f"is {text[:60]!r}: {error}") from None
    name = name or utc_text(moment.met).replace(" ", "T")
    return Asked(moment, numbers, texts, _FLAGS).question(name, MagnetarNames(magnetars))
