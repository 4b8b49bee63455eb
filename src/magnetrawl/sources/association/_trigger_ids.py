"""Find the burst that an override's `trigger_id` refers to, even if a new search has shifted its time slightly.

An override is a line of the user's file that sets a burst's source by hand. A trigger's id is its day and the
millisecond of that day. The selection is the set of triggers that pass the magnetar-like cuts, and so count as bursts.
"""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.timing import day_span_met

_LONGEST_DAY_MS = 86_401_000
"""The length of a day that has a leap second."""


class Match(NamedTuple):
    """The burst that a `trigger_id` refers to."""

    row: int | None
    """Its row index in the table of bursts, or None if no burst matches."""
    note: str | None
    """Says why no burst matches, or that the matching burst has a different id. None for an exact match."""


def _met(trigger_id: str) -> float:
    """Return the MET that a trigger's id encodes."""
    day, millisecond = trigger_id.split("-")
    return day_span_met(date.fromisoformat(day))[0] + int(millisecond) / 1000


def checked_trigger_id(text: str) -> str:
    """Return the text if it has the form of a trigger's id, and otherwise raise a `ValueError`."""
    if not re.fullmatch(r"[0-9]{8}-[0-9]{8}", text) or int(text[9:]) > _LONGEST_DAY_MS:
        raise ValueError("should be a day and its millisecond, as in the catalog's 20200427-66380500")
    try:
        date.fromisoformat(text[:8])
    except ValueError:
        raise ValueError("should begin with a date, as YYYYMMDD") from None
    return text


def _clearly_nearest(offsets_s: np.ndarray) -> int | None:
    """Return the index of the smallest offset, or None if the second smallest is less than twice as large."""
    first, *others = np.argsort(abs(offsets_s))[:2]
    return None if others and abs(offsets_s[others[0]]) < 2 * abs(offsets_s[first]) else int(first)


def match_trigger_ids(
    trigger_ids: pd.Series, bursts: pd.DataFrame, triggers: pd.DataFrame, match_s: float
) -> dict[str, Match]:
    """Match each id to the trigger that has it, or else to the nearest trigger within `match_s`.

    Triggers outside the selection are matched too, so that their ids are not mistaken for those of neighbouring bursts.
    An id that no trigger has is left unmatched if another of the ids is closer to the nearest trigger.
    """
    columns = ["trigger_id", "met"]
    known = pd.concat([bursts[columns], triggers[columns]]).drop_duplicates("trigger_id").sort_values("met")
    known_ids, known_met = pd.Index(known["trigger_id"]), known["met"].to_numpy(float)
    burst_ids, wanted = pd.Index(bursts["trigger_id"]), trigger_ids.unique().tolist()
    wanted_met = np.array([_met(wanted_id) for wanted_id in wanted])

    def match_trigger(trigger_id: str, note: str | None) -> Match:
        if trigger_id in burst_ids:
            return Match(burst_ids.get_indexer([trigger_id]).item(), note)
        return Match(None, f"the trigger {trigger_id} is outside the selection, so it is not in the catalog")

    def match_by_time(met: float) -> Match:
        near = slice(*np.searchsorted(known_met, [met - match_s, met + match_s]))
        if near.start == near.stop:
            return Match(None, f"no trigger lies within {1000 * match_s:g} ms of its trigger_id")
        if (nearest := _clearly_nearest(known_met[near] - met)) is None:
            return Match(None, f"no trigger has its trigger_id, which could mean {' or '.join(known_ids[near])}")
        found, found_met = known_ids[near][nearest], known_met[near][nearest]
        rival = np.argmin(abs(wanted_met - found_met))
        if abs(wanted_met[rival] - found_met) < abs(met - found_met):
            return Match(None, f"no trigger has its trigger_id, and the line with {wanted[rival]} is nearer to {found}")
        shift = f"{1000 * abs(found_met - met):.0f} ms {'later' if found_met > met else 'earlier'}"
        return match_trigger(found, f"that is now {found}, {shift}")

    return {
        wanted_id: match_trigger(wanted_id, None) if wanted_id in known_ids else match_by_time(met)
        for wanted_id, met in zip(wanted, wanted_met, strict=True)
    }
