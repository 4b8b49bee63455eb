"""Recognize and convert the units that a user gives to columns, in brackets in the header or in a row below it."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from magnetrawl.tables.user_input._cells import is_blank

_SPELLINGS = {
    r"°|deg\.?|degs|(decimal )?degrees?|d+[: ]?m+[: ]?s+(\.s+)?": "deg",
    r"h+[: ]?m+[: ]?s+(\.s+)?|hour ?angles?": "hourangle",
    r"radians?": "rad",
    r"arc ?min(ute)?s?|['\u2032]": "arcmin",
    r"arc ?sec(ond)?s?|\u2033": "arcsec",
    r"sq(\.|uare)? ?deg(rees?)?|deg²": "deg2",
    r"sec(ond)?s?": "s",
    r"msecs?|milliseconds?": "ms",
    r"[µμ]s|usecs?|microseconds?": "us",
    r"minutes?": "min",
    r"hours?|hrs?": "h",
    r"days?": "d",
    r"kev": "keV",
    r"hz": "Hz",
    r"(counts|cts)/s": "count/s",
    r"percent": "%",
    r"sigmas?|\u03c3|-+|1|unitless|dimensionless|probability|number|float|int(eger)?": "",
}
"""For each pattern of the ways in which people write a unit, astropy's name of that unit."""
_FRAME = re.compile(r"\b(j2000(\.0)?|icrs|fk5)\b", re.IGNORECASE)
"""The name of a coordinate frame, which may be written beside a unit, as in `deg, J2000`."""
_UTC_WORD = r"(utc?|gmt|z|isot?([- ]?8601)?|date|time|datetime|timestamp|mjd|d|days?)"
_DATE_PATTERN = r"(y{4}|[dm]{1,2})[-/.][ymd]+[-/.][ymd]+([ t]h+:m+(:s+(\.[sf]+)?)?)?z?"
_UTC = re.compile(rf"([ ,/(]*({_DATE_PATTERN}|{_UTC_WORD})\)?)+", re.IGNORECASE)
"""A unit that describes UTC times, such as `UTC`, `MJD` or `YYYY-MM-DD hh:mm:ss`."""
_TITLE_AND_UNIT = re.compile(r"(.+?) ?(\(.+\)|\[.+\])")
_VALUE = re.compile(r"(?!1$)[+-]?[\d.,]*\d[\d.,: ]*(e[+-]?\d+)?$|.*\b\d{4}\b", re.IGNORECASE)
"""A cell that looks like data: a number other than a lone 1, or a text with a year of four digits."""


def bare_unit(text: str) -> str:
    """Strip a unit of its brackets and of a frame such as J2000. A blank or a dash gives an empty string."""
    text = _FRAME.sub("", text).replace("()", "").strip(' ,"')
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip(" ,")
    return "" if is_blank(text) or not text.strip("-") else text


def _possible_units(text: str) -> list[Any]:
    """Return the astropy units that a text may mean, first as it is written and then in lower case.

    Logarithmic units are left out, because no factor converts them.
    """
    from astropy import units  # It is slow to import, and most tables have no units.

    spelt = next((unit for pattern, unit in _SPELLINGS.items() if re.fullmatch(pattern, text, re.IGNORECASE)), text)
    with warnings.catch_warnings(action="ignore", category=units.UnitsWarning):
        readings = [units.Unit(each, parse_strict="silent") for each in (spelt, spelt.lower())]
    return [
        unit for unit in readings if isinstance(unit, units.UnitBase) and not isinstance(unit, units.UnrecognizedUnit)
    ]


def is_utc(text: str) -> bool:
    """Return whether a time column with this unit, such as `UTC`, `MJD` or none, can be read by `parse_utc`."""
    return not text or bool(_UTC.fullmatch(text))


def is_unit(text: str) -> bool:
    """Return whether a text is a physical unit or a format of UTC times."""
    if not (text := bare_unit(text)) or text == "1":
        return False
    return is_utc(text) or bool(_possible_units(text))


def column_names(titles: list[str], aliases: Mapping[str, str]) -> tuple[list[str], dict[str, str]]:
    """Normalize the titles in a header, and return the resulting names together with the units found in brackets.

    A name is in lower case, has underscores for spaces and hyphens, and is translated by `aliases`.
    """

    def key(title: str) -> str:
        name = re.sub(r"[\s-]+", "_", title.casefold())
        return aliases.get(name, name)

    names, units = list(map(key, titles)), {}
    for position, title in enumerate(titles):
        parts = _TITLE_AND_UNIT.fullmatch(title)
        # The unit stays in the name if another column would otherwise have the same name.
        if parts and is_unit(parts[2]) and (name := key(parts[1])) not in names:
            names[position], units[name] = name, bare_unit(parts[2])
    return names, units


def is_row_of_units(cells: list[str]) -> bool:
    """Return whether a row gives units: it has at least one unit and, unlike a row of data, no number or date."""
    # The 8601 of the date format "ISO 8601" is removed, since it would be taken for a year.
    if any(_VALUE.match(cell.replace("8601", "")) for cell in cells):
        return False
    units = [cell for cell in cells if is_unit(cell)]
    if "1" in cells:
        # A 1 may be a value or may mean dimensionless. So a single letter is not enough: A may be a name, not ampere.
        units = [cell for cell in units if len(cell) > 1 or cell == "s"]
    return bool(units)


def is_surely_units(cells: list[str]) -> bool:
    """Return whether a row gives units, by a stricter test than `is_row_of_units`.

    This is for tables whose first row of data may be malformed, or may write its time in an unusual format.
    """
    if any(re.search(r"\d\d", bare_unit(cell).replace("8601", "")) for cell in cells):
        return False
    return is_row_of_units([cell for cell in cells if len(cell) > 1 or cell in ("s", "d", "1")])


def unit_factor(given: str, expected: str) -> float:
    """Return the factor that converts numbers from the given unit to the expected one, or raise a `ValueError`."""
    if not given or given == expected:
        return 1.0
    (wanted, *_), readings = _possible_units(expected), _possible_units(given)
    # For an angle, hours are hours of right ascension and not of time.
    if expected == "deg" and readings[:1] == _possible_units("h")[:1]:
        readings = _possible_units("hourangle")
    if "ph" in expected:
        # Journals' tables have no unit for photons, and write a photon flux as 1/(cm2 s).
        readings += [unit * _possible_units("ph")[0] for unit in readings]
    for unit in readings:
        if unit.is_equivalent(wanted):
            return float(unit.to(wanted))
    raise ValueError(f"should be {expected} or convertible to it" if expected else "should have none")
