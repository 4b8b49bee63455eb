"""How the settings in a job's record differ from the present ones."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from magnetrawl.config import parse_settings

_UNKNOWN = object()
_LONGEST_VALUE = 60
_IN_WORDS = {
    "imported": "the table of triggers has other rows",
    "parts": "the table of follow-ups has other rows",
    "faults": "other rows of the follow-ups can be used",
    "on_board": "other on-board triggers are chosen",
    "days_without_files": "other days are chosen",
    "efficiency": "the injections have changed",
    "recent_days": "other days are recent now",
    "recent_hours": "other days are recent now",
}
"""For the parameters that are no keys of the config."""


@cache
def _defaults() -> dict[str, Any]:
    return parse_settings({}).model_dump(mode="json")


def _default(keys: tuple[str, ...]) -> Any:
    value: Any = _defaults()
    for key in keys:
        if not isinstance(value, dict) or key not in value:
            return _UNKNOWN
        value = value[key]
    return value


def _text(value: Any) -> str:
    return json.dumps(value).replace('"', "")


def differences(recorded: Any, present: Any, keys: tuple[str, ...] = ()) -> Iterator[str]:
    """Say in words how each setting has changed.

    A setting that is newer than the record counts as having had its default, so a release that only adds a setting
    repeats nothing.
    """
    if recorded == present or recorded is _UNKNOWN:
        return
    if isinstance(recorded, dict) and isinstance(present, dict):
        for key, value in present.items():
            # Some rules gather their sections under one parameter.
            inner = keys if key == "settings" else (*keys, key)
            yield from differences(recorded[key] if key in recorded else _default(inner), value, inner)
    elif _are_lists_of_sections(recorded, present):
        for before, after in zip(recorded, present, strict=True):
            yield from differences(before, after, keys)
    elif len(keys) == 1 and keys[0] in _IN_WORDS:
        yield _IN_WORDS[keys[0]]
    elif max(len(_text(recorded)), len(_text(present))) > _LONGEST_VALUE:
        yield f"{'.'.join(keys)} has changed"
    else:
        yield f"{'.'.join(keys)} was {_text(recorded)} and is {_text(present)}"


def _are_lists_of_sections(recorded: Any, present: Any) -> bool:
    if not isinstance(recorded, list) or not isinstance(present, list) or len(recorded) != len(present):
        return False
    return all(isinstance(each, dict) for each in (*recorded, *present))
