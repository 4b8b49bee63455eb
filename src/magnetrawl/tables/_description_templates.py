"""Fill the values of settings into descriptions of columns, such as `Fluence in {spectra.fluence_band_kev}.`"""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from magnetrawl import config

_PLACEHOLDER = re.compile(r"\{(\w+)\.(\w+)(:%)?\}")
"""A setting's section and key in braces, optionally followed by `:%` to ask for a percentage."""


@cache
def _defaults() -> dict[str, Any]:
    """Return the default value of every setting, by section and key."""
    return config.parse_settings({}).model_dump(mode="json")


def quotes_settings(template: str) -> bool:
    """Return whether a description contains a placeholder for a setting."""
    return bool(_PLACEHOLDER.search(template))


def with_values(template: str, settings: Mapping[str, Any] | None = None) -> str:
    """Replace each placeholder by its setting's value, taken from `settings` or, if that is None, from the defaults.

    An energy band is written as `8–200 keV`. A fraction whose placeholder ends in `:%` is written as `90%`.
    """

    def value_text(placeholder: re.Match[str]) -> str:
        section, key, as_percentage = placeholder.groups()
        value = (_defaults() if settings is None else settings)[section][key]
        if key.endswith("band_kev"):
            return f"{value[0]:g}–{value[1]:g} keV"
        return f"{100 * value:g}%" if as_percentage else f"{value:g}"

    return _PLACEHOLDER.sub(value_text, template)
