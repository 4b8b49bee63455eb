"""The kinds of value that a setting can have."""

from datetime import date, datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """A group of settings. The docstring under each one is its entry in the reference page."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, str_strip_whitespace=True
    )


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _calendar_date(value: Any) -> date:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError("should be a calendar date written as YYYY-MM-DD") from None


def _since_launch(day: date) -> date:
    if day < date(2008, 6, 11):
        raise ValueError("should be on or after 2008-06-11, when Fermi was launched")
    return day


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("should be in increasing order")
    return values


def _keyword_or_path(value: Any) -> str:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("should be a path or a keyword, such as none")
    text = str(value).strip()
    if text.lower() in ("heasarc", "simulated", "none"):
        return text.lower()
    return text if "://" in text else str(Path(text).expanduser())


Increasing = AfterValidator(_increasing)
Source = Annotated[str, BeforeValidator(_keyword_or_path)]
Number = Annotated[float, BeforeValidator(_not_yes_or_no)]
Integer = Annotated[int, BeforeValidator(_not_yes_or_no)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
OpenProbability = Annotated[Number, Field(gt=0, lt=1)]
Latitude = Annotated[Number, Field(ge=0, le=90)]
Day = Annotated[date, BeforeValidator(_calendar_date), AfterValidator(_since_launch)]
PositiveRange = Annotated[tuple[Positive, Positive], Increasing]
