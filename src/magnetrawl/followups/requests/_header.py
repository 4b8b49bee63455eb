"""Work out from the titles of a user's table which column contains each field of a request, and in what unit.

Each row of the table is a follow-up request: a time, and perhaps a position, at which to look for a burst.
"""

import re
from dataclasses import replace

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._times import SCALES
from magnetrawl.tables import Csv, find_position

_AT_INFINITE_FREQUENCY = ("mjd_inf", "mjdinf", "toa_inf", "time_inf")
"""Titles of arrival times that are already corrected for dispersion."""
_TITLES = {
    "name": [
        *("name", "tns_name", "event_name", "trigger_name", "burst_name", "frb_name", "event", "frb", "burst", "id"),
        *("trigger_id", "main_id"),
    ],
    "time": [
        *("time", "utc", "ut", "utc_time", "trigtime", "trigger_time", "datetime", "date_time", "timestamp"),
        *("toa", "t0", "arrival_time", "event_time", "burst_time"),
        *("mjd", "met", "fermi_met", "jd", "gps", "gps_time", "unix", "unix_time"),
        *_AT_INFINITE_FREQUENCY,
        *("obstime", "obs_time", "bjd", "bmjd", "hjd", "barycentric_mjd"),
    ],
    "date": ["date", "date_obs", "day"],
    "ra_deg": ["ra_deg", "ra", "raj", "radeg", "ra_obj", "right_ascension"],
    "dec_deg": ["dec_deg", "dec", "decj", "decdeg", "dedeg", "de", "decl", "dec_obj", "declination"],
    "source": ["source", "magnetar", "source_name"],
    "before_s": ["before_s", "before"],
    "after_s": ["after_s", "after"],
    "stack": ["stack"],
    "dm": ["dm", "dispersion_measure"],
    "frequency_mhz": ["frequency_mhz", "frequency", "freq", "ref_freq", "reference_frequency"],
}
"""The column titles that are accepted for each field, in order of preference."""
_SUFFIXES = {
    "time": {suffix: suffix for suffix in ("utc", "ut", "iso", "mjd", "jd", "met", "gps", "unix")},
    "date": {"utc": "utc", "ut": "ut"},
    "ra_deg": {"deg": "deg", "rad": "rad", "hms": "hourangle"},
    "dec_deg": {"deg": "deg", "rad": "rad", "dms": "deg"},
    "before_s": {"sec": "s", "ms": "ms", "min": "min", "h": "h", "hours": "h", "d": "d", "days": "d"},
    "dm": {"pc_cm3": "pc/cm3"},
    "frequency_mhz": {"mhz": "MHz", "ghz": "GHz", "hz": "Hz"},
}
_SUFFIXES["after_s"] = _SUFFIXES["before_s"]
"""For each field, the endings that a title may have (as in `before_ms`), and the unit that each implies."""
_OTHER_SCALES = ("tt", "tai", "tdb", "tcb", "bary")
"""Time scales other than UTC. A column whose title ends in one of these is used only if there is no other time."""
_SPELLINGS = {"mhz": "MHz", "ghz": "GHz", "pc_cm_3": "pc/cm3", "pc_cm^_3": "pc/cm3"}
"""The proper spelling of units whose capitals and spaces are lost when a title is normalized."""
_TITLE_AND_UNIT = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
_FRAME = re.compile(r"[_,]*(j2000|icrs)[_,]*")
_TIME_WORD = re.compile(r"utc?|gmt|z|isot?|date|time|datetime|timestamp|fermi|days?|sec(ond)?s?|[ymdhsft]+")
"""Matches the words that a time column's unit may contain besides the name of a time scale."""
_OUR_COLUMNS = ("psource", "loc_source")
"""Columns of magnetrawl's own catalog that must not be reported as misspellings of `source`."""
_SHORT_TITLES = {"before": "before_s", "after": "after_s", "frequency": "frequency_mhz"}
"""Short titles of fields, for which misspellings are looked for too."""

HEADER_MARKS = [
    *("time", "mjd", "date", "name", "tns_name"),
    *_TITLES["time"],
    *(form.format(suffix) for suffix in _SUFFIXES["time"] for form in ("time_{}", "time_({})", "time_[{}]")),
    *(f"{title}_{scale}" for scale in _OTHER_SCALES for title in ("time", "mjd", "jd", "bjd")),
]
"""The line of a text file that contains one of these titles is taken as the table's header."""


def _title_and_unit(column: str) -> tuple[str, str]:
    """Split a column name such as `ra_(deg)` into its title and its unit, dropping any mention of J2000 or ICRS."""
    match = _TITLE_AND_UNIT.fullmatch(column)
    title, unit = match.groups() if match else (column, "")
    unit = _FRAME.sub("", unit)
    return _FRAME.sub("", title).replace(".", ""), _SPELLINGS.get(unit, unit.replace("_", " "))


def _find(field: str, columns: list[str]) -> tuple[str, str] | None:
    """Return the column that contains a field and the unit that its title implies, or None if there is none."""
    titles_and_units = {column: _title_and_unit(column) for column in columns}
    suffixes = _SUFFIXES.get(field, {})
    spellings: dict[str, str] = {}
    for title in _TITLES[field]:
        spellings |= {title: ""} | {f"{title}_{suffix}": unit for suffix, unit in suffixes.items()}
    if field == "time":
        spellings |= {f"{title}_{scale}": "" for scale in _OTHER_SCALES for title in _TITLES[field]}
    for spelling, unit in spellings.items():
        for column, (bare, bracketed) in titles_and_units.items():
            if bare == spelling:
                return column, bracketed or unit
    return None


def find_fields(table: Csv) -> tuple[Csv, dict[str, str]]:
    """Return the table with the units that its titles imply, and the name of the column for each field it has.

    Raises an `InputError` if there is no time column, or if an unused title looks like a misspelling of a field.
    """
    columns, units = {}, dict(table.units)
    for field in _TITLES:
        if found := _find(field, list(table.cells)):
            columns[field], unit = found
            if unit:
                # A unit that the table states itself takes precedence. The 0 stands for the number of the line with the
                # unit.
                units.setdefault(columns[field], (0, unit))

    table = replace(table, units=units)
    # These two columns mark a table of bursts that magnetrawl wrote.
    is_burst_list = "trigtime" in table and "ra_max" in table
    if is_burst_list and "trigger_id" in table and columns["name"] == "event":
        # In magnetrawl's own catalog, the column `event` numbers the transients of the clustering and is not a name.
        columns["name"] = "trigger_id"
    if "trigger_time" in table and "trigger_type" in table:
        # In HEASARC's fermigtrig `time` is the start of the data, two minutes before the trigger.
        columns["time"] = "trigger_time"
    # A time that is already corrected for dispersion must not be corrected again.
    ignored = ["dm", "frequency_mhz"] if _title_and_unit(columns.get("time", ""))[0] in _AT_INFINITE_FREQUENCY else []
    columns = {field: column for field, column in columns.items() if field not in ignored}
    # GBM's own position of a burst is too rough to search toward.
    if "ra_deg" in columns or not is_burst_list:
        table, position = find_position(table, columns.get("ra_deg"), columns.get("dec_deg"))
        columns |= dict(zip(("ra_deg", "dec_deg"), position or (), strict=False))

    # Refuse a leftover column whose title resembles that of a field which was not found.
    missing = [field for field in _TITLES if field not in (*columns, *ignored, "date")]
    missing += [short for short, field in _SHORT_TITLES.items() if field in missing]
    unused = table.cells.drop(columns=[*columns.values(), *_OUR_COLUMNS], errors="ignore")
    replace(table, cells=unused.rename(columns=lambda name: _title_and_unit(name)[0])).refuse_misspelt(missing)
    if "time" not in columns and "date" not in columns:
        table.require("time")
    return table, columns


def time_scale(table: Csv, column: str) -> str | None:
    """Return the time scale that a column's title or unit names, such as `MJD`, or None if it names none."""
    # The cells of such a column have already been converted to UTC, whatever its title says.
    if table.metadata(column).is_converted:
        return None
    line, unit = table.units.get(column, (0, ""))
    for word in re.findall(r"[a-z]+", unit.casefold()):
        # `_TIME_WORD` would match these two as letters of a date format, but they mean Terrestrial Time and
        # milliseconds.
        if word in ("tt", "ms") or not (word.upper() in SCALES or _TIME_WORD.fullmatch(word)):
            raise table.error(line, f"{column} has the unit {unit[:60]!r}: should be UTC, {', '.join(SCALES)}")
    scales = set(re.findall(r"[A-Z]+", f"{column} {unit}".upper())) & set(SCALES)
    if len(scales) > 1:
        raise InputError(table.path, f"{column} is labelled both {' and '.join(sorted(scales))}")
    return scales.pop() if scales else None
