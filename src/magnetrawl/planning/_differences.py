"""Describe how the settings in a job's record differ from the current settings.

A job's record is the JSON file of the settings and inputs that its results were made from. If the settings differ, the
job runs again, and these descriptions tell the user why.
"""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from magnetrawl.config import parse_settings

_UNKNOWN = object()
"""The marker of a setting that is neither in the record nor has a default, and so cannot be compared."""
_LONGEST_VALUE = 60
"""A value with more characters than this is not quoted in a message."""
_IN_WORDS = {
    "imported": "rows of the table of triggers have changed",
    "parts": "rows of the table of follow-ups have changed",
    "faults": "the set of valid rows in the table of follow-ups has changed",
    "on_board": "the chosen on-board triggers have changed",
    "days_without_files": "the chosen days have changed",
    "efficiency": "the injections have changed",
    "recent_days": "the days whose files may still arrive have changed",
    "recent_hours": "the days whose files may still arrive have changed",
}
"""The description of a change in each rule parameter that is not a config key."""


@cache
def _defaults() -> dict[str, Any]:
    """Return the default of every setting, nested as in the config."""
    return parse_settings({}).model_dump(mode="json")


def _default(keys: tuple[str, ...]) -> Any:
    """Return the default of the setting at this path of keys, or `_UNKNOWN` if the config has no such setting."""
    value: Any = _defaults()
    for key in keys:
        if not isinstance(value, dict) or key not in value:
            return _UNKNOWN
        value = value[key]
    return value


def setting_text(value: Any) -> str:
    """Write a setting's value for a message.

    Parameters
    ----------
    value
        The value, made of JSON types.

    Returns
    -------
    str
        The value as JSON, without quotation marks.
    """
    return json.dumps(value).replace('"', "")


def differences(recorded: Any, present: Any, keys: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield a description of each setting that has changed. `keys` is the path of the two values in the config.

    A setting that is newer than the record counts as having had its default, so a release that only adds a setting
    repeats no job.
    """
    if recorded == present or recorded is _UNKNOWN:
        return
    # A setting whose default is an empty dict has keys of the user's choice, so it is compared as one value.
    if isinstance(recorded, dict) and isinstance(present, dict) and _default(keys) != {}:
        for key, value in present.items():
            # Some rules gather several sections of the config under the parameter `settings`, which is no config key.
            inner = keys if key == "settings" else (*keys, key)
            yield from differences(recorded[key] if key in recorded else _default(inner), value, inner)
    elif _are_lists_of_sections(recorded, present):
        for before, after in zip(recorded, present, strict=True):
            yield from differences(before, after, keys)
    elif len(keys) == 1 and keys[0] in _IN_WORDS:
        yield _IN_WORDS[keys[0]]
    elif max(len(setting_text(recorded)), len(setting_text(present))) > _LONGEST_VALUE:
        yield f"{'.'.join(keys)} has changed"
    else:
        yield f"{'.'.join(keys)} was {setting_text(recorded)} and is {setting_text(present)}"


def _are_lists_of_sections(recorded: Any, present: Any) -> bool:
    """Return whether both values are equally long lists of dicts, which can be compared item by item."""
    if not isinstance(recorded, list) or not isinstance(present, list) or len(recorded) != len(present):
        return False
    return all(isinstance(item, dict) for item in (*recorded, *present))
