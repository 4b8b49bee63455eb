"""Format measured values as text, with as many digits as their errors justify."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from magnetrawl.spectra import PHOTON_MODELS

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _rounded(values: tuple[float, ...], precision: float) -> tuple[list[str], int]:
    """Round values to two significant digits of `precision`, and return them with the common power of ten.

    A power of ten is factored out only of very large or very small values. Otherwise the returned exponent is 0.
    """
    largest = max(map(abs, values)) or 1
    exponent = 0 if 1e-3 <= largest < 1e5 else math.floor(math.log10(largest))
    # However small `precision` is, the largest value gets no more than about six significant digits.
    decimals = 1 - math.floor(math.log10(max(precision, largest * 1e-4) / 10**exponent))
    return [f"{round(each / 10**exponent, decimals):.{max(decimals, 0)}f}" for each in values], exponent


def rounded_to_errors(value: float, err_plus: float, err_minus: float) -> tuple[list[str], int]:
    """Round a value and its errors to two significant digits of the smaller error.

    Parameters
    ----------
    value
        The measured value.
    err_plus, err_minus
        The upper and the lower error, as positive distances from the value.

    Returns
    -------
    tuple
        The three numbers as ASCII text, and the exponent of the power of ten that was factored out of them.
    """
    return _rounded((value, err_plus, err_minus), min(err_plus, err_minus) or err_plus + err_minus)


def rounded_to_range(value: float, err_plus: float, err_minus: float) -> tuple[list[str], int]:
    """Round the two ends of a value's error interval.

    Parameters
    ----------
    value
        The measured value.
    err_plus, err_minus
        The upper and the lower error, as positive distances from the value.

    Returns
    -------
    tuple
        The lower and the upper end as ASCII text, and the exponent of the power of ten that was factored out of them.
    """
    return _rounded((value - err_minus, value + err_plus), min(abs(value - err_minus), err_plus + err_minus))


def _typeset(texts: list[str], exponent: int) -> tuple[list[str], str]:
    """Give numbers a true minus sign, and write their power of ten with a superscript (or as nothing, if it is 1)."""
    power = f" ×10{str(exponent).translate(_SUPERSCRIPTS)}" if exponent else ""
    return [text.replace("-", "−") for text in texts], power


def value_text(value: float, err_plus: float, err_minus: float, unit: str = "") -> str:
    """Write a value with its errors.

    Parameters
    ----------
    value
        The measured value.
    err_plus, err_minus
        The upper and the lower error, as positive distances from the value.
    unit
        The unit, which is written after the numbers.

    Returns
    -------
    str
        A text such as `31.2 (+1.4, −1.3) keV`.
    """
    (shown, plus, minus), power = _typeset(*rounded_to_errors(value, err_plus, err_minus))
    return f"{shown} (+{plus}, −{minus}){power} {unit}".strip()


def parameter_text(row: Mapping[str, Any], model: str, name: str) -> str:
    """Write a fitted parameter with its 1σ errors and unit, or as a range if the data do not bound it.

    Parameters
    ----------
    row
        A row of the catalog or of a day's fits. A row that an earlier release wrote may lack the errors.
    model
        The name of the photon model, such as `compt`.
    name
        The name of the parameter, such as `epeak`.

    Returns
    -------
    str
        The text, which is `not measured` if the row has no value.
    """
    unit = next(each.unit for each in PHOTON_MODELS[model].parameters if each.name == name)
    keys = "median", "err_plus", "err_minus", "is_bounded"
    median, plus, minus, is_bounded = (row.get(f"{name}_{key}_{model}", math.nan) for key in keys)
    if pd.isna(median):
        return "not measured"
    if pd.isna(plus):
        return f"{median:.3g} {unit}".strip().replace("-", "−")
    if pd.isna(is_bounded) or is_bounded:
        return value_text(median, plus, minus, unit)
    (low, high), power = _typeset(*rounded_to_range(median, plus, minus))
    return f"not bounded (68% from {low} to {high}{power} {unit}".strip() + ")"
