"""The base class of the config's sections, and the types of value that a setting can have, with their checks."""

import re
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from magnetrawl.timing import now

_DAYS_AGO = {"today": 0, "yesterday": 1}
"""The keywords that can be written for a day, each with its number of days before the present UTC day."""


class Section(BaseModel):
    """A group of settings, which is immutable and refuses unknown keys.

    The docstring under each field is that setting's description. It is shown alone, in docs/settings.md and in the
    config that `magnetrawl init` writes, so it must make sense without the fields beside it. Links in it are relative
    to docs/.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, str_strip_whitespace=True
    )


def _not_yes_or_no(value: Any) -> Any:
    """Refuse a boolean where a number is expected, since YAML's `yes` and `no` would otherwise become 1 and 0."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _calendar_date(value: Any) -> date:
    """Return the UTC date that a value gives as YYYY-MM-DD, `today` or `yesterday`."""
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    text = str(value).strip()
    if text.lower() in _DAYS_AGO:
        return now().date() - timedelta(_DAYS_AGO[text.lower()])
    try:
        return date.fromisoformat(text)
    except ValueError:
        hint = "; part of a day goes under the key hours" if re.match(r"[\d-]{10}[T ]\d", text) else ""
        raise ValueError(f"should be a calendar date written as YYYY-MM-DD, or today{hint}") from None


def _whole_hour(value: Any) -> datetime:
    """Return the start of the UTC hour that contains a time. A time without a time zone is taken as UTC."""
    text = str(value).strip().upper()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or not re.match(r"\d{4}-\d\d-\d\d[T ]\d", text):
        raise ValueError("should be a date and an hour, such as 2020-04-10T09")
    moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    _since_launch(moment.date())
    return moment.replace(minute=0, second=0, microsecond=0)


def _since_launch(day: date) -> date:
    """Refuse a day before Fermi's launch."""
    if day < date(2008, 6, 11):
        raise ValueError("should be on or after 2008-06-11, when Fermi was launched")
    return day


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    """Refuse values that are not in strictly increasing order."""
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("should be in increasing order")
    return values


def _keyword_or_path(value: Any) -> str:
    """Return a keyword such as `heasarc` in lower case, a URL as it is, or a path with `~` expanded."""
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError("should be a path or a keyword, such as none")
    text = str(value).strip()
    if text.lower() in ("heasarc", "simulated", "none"):
        return text.lower()
    return text if "://" in text else str(Path(text).expanduser())


Increasing = AfterValidator(_increasing)
Source = Annotated[str, BeforeValidator(_keyword_or_path)]
"""Where something is read from or written to: a path, a URL, or one of `heasarc`, `simulated` and `none`."""
Number = Annotated[float, BeforeValidator(_not_yes_or_no)]
Integer = Annotated[int, BeforeValidator(_not_yes_or_no)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
OpenProbability = Annotated[Number, Field(gt=0, lt=1)]
"""A probability that is neither 0 nor 1."""
Latitude = Annotated[Number, Field(ge=0, le=90)]
"""An absolute latitude, or another angle of at most 90°, in degrees."""
Day = Annotated[date, BeforeValidator(_calendar_date), AfterValidator(_since_launch)]
Hour = Annotated[datetime, BeforeValidator(_whole_hour)]
PositiveRange = Annotated[tuple[Positive, Positive], Increasing]
