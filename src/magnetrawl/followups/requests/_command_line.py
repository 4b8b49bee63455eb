"""Build a follow-up request from the arguments of `magnetrawl look`.

A request asks whether GBM saw a burst at some time. Its on-source window is the interval around that time that is
searched.
"""

import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._checks import NUMBERS, RequestFields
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
    """Build one follow-up request from values as they were typed on the command line.

    Parameters
    ----------
    time
        The time, in any form that `parse_time` reads.
    source
        The name of a known magnetar to search toward.
    ra, dec
        The J2000 position to search toward, in degrees or sexagesimal. Without a source or a position, the whole sky is
        searched.
    before_s, after_s
        How far the on-source window extends before and after the time, in seconds. Both are 1 by default.
    dm, frequency_mhz
        The dispersion measure in pc/cm³, and the frequency in MHz at which a radio arrival time was measured.
    name
        The label of the request. The default is the time.
    magnetars
        The known magnetars, as `sources.read_magnetars` returns them.

    Returns
    -------
    FollowUpRequest
        The checked request.

    Raises
    ------
    InputError
        If a value is wrong. The message names its command-line flag.
    """
    values = zip(_FLAGS, (time, source, ra, dec, before_s, after_s, dm, frequency_mhz), strict=True)
    texts = {field: plain_text(str(value)) for field, value in values if value is not None}
    numbers = {}
    for field, text in texts.items():
        try:
            if field == "time":
                parsed_time = parse_exact_time(text)
            elif field in NUMBERS:
                parse, _ = NUMBERS[field]
                numbers[field] = parse(text)
        except ValueError as error:
            raise InputError(_FLAGS[field], f"is {text[:60]!r}: {error}") from None
    name = name or utc_text(parsed_time.met).replace(" ", "T")
    return RequestFields(parsed_time, numbers, texts, _FLAGS).to_request(name, MagnetarNames(magnetars))
