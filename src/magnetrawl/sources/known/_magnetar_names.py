"""Find a known magnetar by its name, in any of the ways in which people type it."""

import difflib
import re

import pandas as pd

from magnetrawl.tables import name_key, plain_text


def _key(name: str) -> str:
    """Reduce a name to a key for comparison, ignoring case, spaces, punctuation and the J before the coordinates."""
    return re.sub(r"j(?=\d)|\W", "", name_key(name))


def _spellings(name: str) -> set[str]:
    """Return the keys of a name with and without its prefix, such as SGR, and with and without decimals."""
    names = [name, plain_text(name).split(" ", 1)[-1]]
    return {_key(spelling) for form in names for spelling in (form, re.sub(r"\.\d+", "", form))}


class MagnetarNames:
    """Looks up the known magnetars by any spelling of their names.

    Parameters
    ----------
    magnetars
        The known magnetars, as `read_magnetars` returns them.
    """

    def __init__(self, magnetars: pd.DataFrame) -> None:
        self._positions = {row.name: (float(row.ra), float(row.dec)) for row in magnetars.itertuples()}
        self._spellings = {name: _spellings(name) for name in self._positions}

    def position_deg(self, name: str) -> tuple[float, float]:
        """Return the right ascension and declination of the magnetar with this listed name."""
        return self._positions[name]

    def find(self, text: str) -> str:
        """Return the listed name of the one magnetar whose name equals the text or begins with it.

        If there are several or none, raise a `ValueError` that suggests names.
        """
        key = _key(text)
        names = [name for name in self._spellings if _key(name) == key]
        if key and not names:
            names = [
                name for name, keys in self._spellings.items() if any(spelling.startswith(key) for spelling in keys)
            ]
        if len(names) == 1:
            return names[0]
        if names:
            raise ValueError(f"could be {' or '.join(names)}")
        by_key = {spelling: name for name, keys in self._spellings.items() for spelling in keys}
        if nearest := difflib.get_close_matches(key, by_key, 1, 0):
            raise ValueError(f"is not a known magnetar; the nearest name is {by_key[nearest[0]]}")
        raise ValueError("is not a known magnetar")
