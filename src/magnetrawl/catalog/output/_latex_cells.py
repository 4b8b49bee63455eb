"""Write one value of the catalog in LaTeX, rounded to its errors and marked if it is a limit, biased or unbounded."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from magnetrawl.catalog.output._latex_text import escaped, source_name
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import CATALOG, rounded_to_errors, rounded_to_range
from magnetrawl.timing import utc_text

MISSING = r"\ldots"
LOWER_LIMIT = r"A value after $>$ is a lower limit, because counts were lost."
UPPER_LIMIT = r"A duration after $<$ is an upper limit, because the peak saturated the telemetry."
UNBOUNDED = r"Brackets hold the 68\% range of a parameter that the data do not bound. It depends on the prior."
BIASED = r"$^\dagger$Counts were lost, so the value is biased."
POOR_FIT = r"$^\ddagger$The best model fits poorly, so the errors may be too small."
ERRORS = r"Errors are at 68\%, and leave out the instrument's calibration."
NOTES = (ERRORS, LOWER_LIMIT, UPPER_LIMIT, UNBOUNDED, BIASED, POOR_FIT)

_MODEL = rf"(_({'|'.join(PHOTON_MODELS)}))?"
_GROWS_WITH_COUNTS = re.compile(rf"(photon_)?fluence{_MODEL}|energy|peak_(flux|energy_flux|luminosity)(_\d+ms)?")
"""Matches the columns that become lower limits if counts were lost."""
_DURATION = re.compile(rf"t[59]0{_MODEL}")
_MEAN_OVER_TIME = re.compile(r"luminosity|(norm|radius)_(.*_)?median_.*")
"""Matches the columns that are averages over time, which lost counts can bias in either direction."""
_PARAMETER = re.compile(r"(.*)_median_(.*)")
_DECIMALS = {"mjd": 8, "barycentric_mjd": 8, "met": 3, "spin_period": 6, "bat_ra": 4, "bat_dec": 4}
_NAMES_OF_SOURCES = ("association", "anchor_source")


class Cell(NamedTuple):
    """The LaTeX of one value, and the footnotes that explain its marks."""

    text: str
    notes: tuple[str, ...] = ()


def error_columns(name: str) -> tuple[str, str] | None:
    """Return the names of the catalog's columns with a column's upper and lower error, or None if it has none."""
    # The error's suffix replaces `_median`, or ends the name, or comes before the name of the photon model.
    stem, _, model = name.rpartition("_")
    for pattern in (name.replace("_median", "_{}"), name + "_{}", f"{stem}_{{}}_{model}"):
        if "{}" in pattern and pattern.format("err_plus") in CATALOG.names:
            return pattern.format("err_plus"), pattern.format("err_minus")
    return (f"{name}_err",) * 2 if f"{name}_err" in CATALOG.names else None


def _is(row: Mapping[str, Any], flag: str, value: bool = True) -> bool:
    """Return whether a row's flag equals `value`. A null flag equals neither True nor False."""
    return bool(pd.notna(row.get(flag)) and row[flag] == value)


def _loss(row: Mapping[str, Any], name: str) -> str | None:
    """Return the footnote that says how lost counts affect a value, or None if they do not."""
    if _DURATION.fullmatch(name):
        # A window (the fitted time interval) that ends with the stored data makes a duration too short. Saturation
        # removes counts from the peak, which makes it too long.
        is_short, is_long = _is(row, "window_is_cut_short"), _is(row, "saturated")
        return BIASED if is_short and is_long else LOWER_LIMIT if is_short else UPPER_LIMIT if is_long else None
    if not _is(row, "fluence_is_lower_limit"):
        return None
    return LOWER_LIMIT if _GROWS_WITH_COUNTS.fullmatch(name) else BIASED if _MEAN_OVER_TIME.fullmatch(name) else None


def _is_unbounded(row: Mapping[str, Any], name: str) -> bool:
    """Return whether a column is the median or best value of a parameter that the data do not bound."""
    parameter = _PARAMETER.fullmatch(name.replace("_max_", "_median_"))
    return parameter is not None and _is(row, f"{parameter[1]}_is_bounded_{parameter[2]}", value=False)


def _times_ten_to(exponent: int) -> str:
    """Return the LaTeX of a factor of ten to this power, or nothing for the power 0."""
    return rf"\times10^{{{exponent}}}" if exponent else ""


def _without_errors(value: float, field: pa.Field) -> str:
    """Write a number that has no errors: times and angles with fixed decimals, others to at least three digits."""
    if field.name in _DECIMALS or field.metadata[b"unit"] == b"deg":
        return f"{value:.{_DECIMALS.get(field.name, 2)}f}"
    digits, exponent = f"{value:.2e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{value:.{max(2 - int(exponent), 0)}f}"
    return digits + _times_ten_to(int(exponent))


def _number(row: Mapping[str, Any], field: pa.Field, errors: tuple[str, str] | None) -> Cell:
    """Write a number with its errors, or as a limit, or as the range of an unbounded parameter."""
    value, notes = row[field.name], []
    plus, minus = (row[name] for name in errors) if errors else (math.nan, math.nan)
    has_errors, loss = math.isfinite(plus + minus), _loss(row, field.name)
    sign = {LOWER_LIMIT: "{>}", UPPER_LIMIT: "{<}"}.get(loss or "", "")
    if _is_unbounded(row, field.name):
        if not has_errors:
            return Cell("not bounded")
        (low, high), exponent = rounded_to_range(value, plus, minus)
        text = f"[{low}, {high}]{_times_ten_to(exponent)}"
        notes.append(UNBOUNDED)
    elif not has_errors:
        text = sign + _without_errors(value, field)
    else:
        (text, above, below), exponent = rounded_to_errors(value, plus, minus)
        # A limit is rounded to its errors, but is shown without them.
        if not sign:
            text += rf"\pm{above}" if above == below else f"^{{+{above}}}_{{-{below}}}"
            text = f"({text})" if exponent else text
            notes.append(ERRORS)
        text = sign + text + _times_ten_to(exponent)
    mark = r"\,{}^\dagger" if loss == BIASED else ""
    return Cell(f"${text}{mark}$", (*notes, loss) if loss else tuple(notes))


def cell(row: Mapping[str, Any], field: pa.Field, errors: tuple[str, str] | None) -> Cell:
    """Write one value of a row of the catalog. `errors` is the result of `error_columns` for its column."""
    value = row[field.name]
    if pd.isna(value) or (field.type == pa.float64() and not math.isfinite(value)):
        return Cell(MISSING)
    if field.type == pa.float64():
        return _number(row, field, errors)
    if field.type == pa.bool_():
        return Cell("yes" if value else "no")
    if field.type == pa.int64():
        return Cell(f"${int(value)}$")
    if pa.types.is_timestamp(field.type):
        # A timestamp cannot represent a leap second, so the trigger's time is written from its mission elapsed time.
        is_exact = field.name == "trigtime" and pd.notna(row["met"])
        return Cell(utc_text(row["met"]) if is_exact else f"{value:%F %T.%f}"[:-3])
    return Cell(source_name(value) if field.name in _NAMES_OF_SOURCES else escaped(value))
