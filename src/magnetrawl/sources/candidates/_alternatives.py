"""In words, what else each candidate could be, and what it is not."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.sky import directions_of, nearest, separation_deg, unit_vector
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import sun_directions
from magnetrawl.tables import DOUBTFUL_ATTITUDES

_UNLIKELY = 0.01
"""An explanation with a lower chance in the whole run is called ruled out."""
_CLEAR_OF_SUN_DEG, _STRAY_REACH_DEG = 25, 60


class _Words(NamedTuple):
    could_be: list[str]
    ruled_out: list[str]

    def weigh(self, explanation: str, chance: float) -> None:
        (self.ruled_out if chance < _UNLIKELY else self.could_be).append(f"{explanation} (chance {chance:.2g})")


def _nearest_name(direction: np.ndarray, sources: pd.DataFrame) -> tuple[str, float]:
    (row,), (distance_deg,) = nearest(direction[None], directions_of(sources))
    return "none" if row < 0 else sources["name"].iloc[row], distance_deg


def _busy_neighbours(row: dict[str, Any], subclusters: pd.DataFrame) -> Iterator[str]:
    """GBM's errors repeat with Fermi's attitude, so a bright source's strays may lie together after all."""
    distance_deg = separation_deg(directions_of(subclusters), unit_vector(row["ra"], row["dec"]))
    overlaps = (subclusters["first_trigtime"] <= row["last_trigtime"]) & (
        row["first_trigtime"] <= subclusters["last_trigtime"]
    )
    is_busier = overlaps & (subclusters["n_bursts"] > row["n_bursts"]) & (distance_deg < _STRAY_REACH_DEG)
    for number, away_deg in zip(subclusters["subcluster"][is_busier], distance_deg[is_busier], strict=True):
        yield f"misplaced bursts of subcluster {number}, which was active {away_deg:.0f}° away"


def _of_subcluster(words: _Words, row: dict[str, Any], members: pd.DataFrame, known: KnownSources) -> None:
    direction, span_s = unit_vector(row["ra"], row["dec"]), np.ptp(members["met"])
    if row["likely_binary"]:
        words.could_be.append(row["reason"].partition(";")[0].removeprefix("likely "))
    if row["n_events"] == 1:
        words.weigh(f"one gamma-ray burst of {row['n_bursts']} pulses in {span_s:.0f} s", row["by_chance"])
    else:
        words.weigh("unrelated transients that met by chance", row["by_chance"])
    if row["n_events"] > 2:
        words.ruled_out.append(f"one transient: it has {row['n_events']} separate events in {span_s / 3600:.3g} hours")
    words.weigh(f"the best-placed known source, {row['best_known_source']}", row["by_straying"])
    sun_deg = separation_deg(sun_directions(members["met"].to_numpy()), direction).min()
    if sun_deg > _CLEAR_OF_SUN_DEG:
        words.ruled_out.append(f"the Sun, {sun_deg:.0f}° away")
    name, distance_deg = _nearest_name(direction, known.hard_xray)
    if distance_deg < row["radius90_deg"]:
        words.could_be.append(f"a hard X-ray source in its region, such as {name}")


def _of_attitude(words: _Words, row: dict[str, Any], known: KnownSources) -> None:
    """A listed source is ruled out only if no error of Swift's attitude can have moved it there."""
    name, distance_deg = _nearest_name(unit_vector(row["ra"], row["dec"]), known.everything)
    if not row["position_in_doubt"]:
        words.ruled_out.append(f"any listed source: the nearest is {name}, {distance_deg:.2f}° away")
        return
    name, distance_deg = row.get("nearby_source", name), row.get("nearby_source_deg", distance_deg)
    evidence = f" ({row['bat_attitude_note']})" if row["bat_attitude"] in DOUBTFUL_ATTITUDES else ""
    words.could_be.append(f"{name}, {distance_deg:.2f}° away, moved by an error of Swift's attitude{evidence}")


def _of_bat_image(words: _Words, row: dict[str, Any]) -> None:
    words.weigh("noise in the BAT images", row["statistical_false_alarm"])
    if row["n_events"] == 1:
        words.could_be.append("a soft gamma-ray burst, since it was imaged only once")
    else:
        words.ruled_out.append(f"one transient: it was imaged in {row['n_events']} separate events")


def _of_stack(words: _Words, row: dict[str, Any]) -> None:
    words.weigh("unrelated transients that lie together by chance", row["statistical_false_alarm"])
    words.could_be.append("several faint sources")
    words.ruled_out.append(f"one transient: it has {row['n_events']} separate events")
    words.ruled_out.append(
        f"a listed source: the nearest is {row['nearest_source']}, {row['nearest_source_deg']:.0f}° away"
    )


def in_words(
    row: dict[str, Any], bursts: pd.DataFrame, subclusters: pd.DataFrame, known: KnownSources
) -> dict[str, str]:
    """The columns `could_be` and `ruled_out` of a candidate."""
    words = _Words([], [])
    if row["channel"] == "subcluster":
        _of_subcluster(words, row, bursts[bursts["subcluster"] == row["subcluster"]], known)
        words.could_be.extend(_busy_neighbours(row, subclusters))
    elif row["channel"] == "bat_image":
        _of_attitude(words, row, known)
        _of_bat_image(words, row)
    else:
        _of_stack(words, row)
    if not row["likely_binary"]:
        words.could_be.append("flares of an X-ray binary that is not listed")
    return {"could_be": "; ".join(words.could_be), "ruled_out": "; ".join(words.ruled_out) or "nothing"}
