"""Which column of a user's table holds which field, and in what unit."""

import re
from dataclasses import replace

from magnetrawl.errors import InputError
from magnetrawl.followups.requests._times import SCALES
from magnetrawl.tables import Csv, find_position

_AT_INFINITE_FREQUENCY = ("mjd_inf", "mjdinf", "toa_inf", "time_inf")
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
"""For each field, its titles in order of preference."""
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
_OTHER_SCALES = ("tt", "tai", "tdb", "tcb", "bary")
"""A time whose title ends in one of these is taken only if the table has no other."""
_SPELLINGS = {"mhz": "MHz", "ghz": "GHz", "pc_cm_3": "pc/cm3", "pc_cm^_3": "pc/cm3"}
"""Of units that a title's lower case and underscores have spoilt."""
_TITLE_AND_UNIT = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
_FRAME = re.compile(r"[_,]*(j2000|icrs)[_,]*")
_TIME_WORD = re.compile(r"utc?|gmt|z|isot?|date|time|datetime|timestamp|fermi|days?|sec(ond)?s?|[ymdhsft]+")
_OUR_COLUMNS = ("psource", "loc_source")
"""These columns of the catalog are no misspelling of `source`."""
_SHORT_TITLES = {"before": "before_s", "after": "after_s", "frequency": "frequency_mhz"}

HEADER_MARKS = [
    *("time", "mjd", "date", "name", "tns_name"),
    *_TITLES["time"],
    *(form.format(suffix) for suffix in _SUFFIXES["time"] for form in ("time_{}", "time_({})", "time_[{}]")),
    *(f"{title}_{scale}" for scale in _OTHER_SCALES for title in ("time", "mjd", "jd", "bjd")),
]
"""A line with one of these titles is the header."""


def _title_and_unit(column: str) -> tuple[str, str]:
    parts = _TITLE_AND_UNIT.fullmatch(column)
    title, unit = parts.groups() if parts else (column, "")
    unit = _FRAME.sub("", unit)
    return _FRAME.sub("", title).replace(".", ""), _SPELLINGS.get(unit, unit.replace("_", " "))


def _find(field: str, columns: list[str]) -> tuple[str, str] | None:
    """The column that holds a field, and the unit that its title gives."""
    parts = {column: _title_and_unit(column) for column in columns}
    suffixes = _SUFFIXES.get(field, {})
    spellings: dict[str, str] = {}
    for title in _TITLES[field]:
        spellings |= {title: ""} | {f"{title}_{suffix}": unit for suffix, unit in suffixes.items()}
    if field == "time":
        spellings |= {f"{title}_{scale}": "" for scale in _OTHER_SCALES for title in _TITLES[field]}
    for spelling, unit in spellings.items():
        for column, (bare, bracketed) in parts.items():
            if bare == spelling:
                return column, bracketed or unit
    return None


def find_fields(table: Csv) -> tuple[Csv, dict[str, str]]:
    """The table with every unit that its titles give, and the column of each field that it has."""
    columns, units = {}, dict(table.units)
    for field in _TITLES:
        if found := _find(field, list(table.cells)):
            columns[field], unit = found
            if unit:
                units.setdefault(columns[field], (0, unit))

    table = replace(table, units=units)
    is_burst_list = "trigtime" in table and "ra_max" in table
    if is_burst_list and "trigger_id" in table and columns["name"] == "event":
        # In our catalog `event` is a cluster's number.
        columns["name"] = "trigger_id"
    if "trigger_time" in table and "trigger_type" in table:
        # In HEASARC's fermigtrig `time` is the start of the data, two minutes before the trigger.
        columns["time"] = "trigger_time"
    ignored = ["dm", "frequency_mhz"] if _title_and_unit(columns.get("time", ""))[0] in _AT_INFINITE_FREQUENCY else []
    columns = {field: column for field, column in columns.items() if field not in ignored}
    # GBM's own position of a burst is too rough to search toward.
    if "ra_deg" in columns or not is_burst_list:
        table, position = find_position(table, columns.get("ra_deg"), columns.get("dec_deg"))
        columns |= dict(zip(("ra_deg", "dec_deg"), position or (), strict=False))

    missing = [field for field in _TITLES if field not in (*columns, *ignored, "date")]
    missing += [short for short, field in _SHORT_TITLES.items() if field in missing]
    unused = table.cells.drop(columns=[*columns.values(), *_OUR_COLUMNS], errors="ignore")
    replace(table, cells=unused.rename(columns=lambda name: _title_and_unit(name)[0])).refuse_misspelt(missing)
    if "time" not in columns and "date" not in columns:
        table.require("time")
    return table, columns


def time_scale(table: Csv, column: str) -> str | None:
    """The scale of a column's numbers, such as `MJD`, if its title or its unit names one."""
    if table.metadata(column).is_converted:
        return None
    line, unit = table.units.get(column, (0, ""))
    for word in re.findall(r"[a-z]+", unit.casefold()):
        if word in ("tt", "ms") or not (word.upper() in SCALES or _TIME_WORD.fullmatch(word)):
            raise table.error(line, f"{column} has the unit {unit[:60]!r}: should be UTC, {', '.join(SCALES)}")
    scales = set(re.findall(r"[A-Z]+", f"{column} {unit}".upper())) & set(SCALES)
    if len(scales) > 1:
        raise InputError(table.path, f"{column} is labelled both {' and '.join(sorted(scales))}")
    return scales.pop() if scales else None
