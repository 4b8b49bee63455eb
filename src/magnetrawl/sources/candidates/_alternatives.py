"""Say in words what else each candidate could be, and which explanations are ruled out.

A candidate is a possible new source. Its `channel` is the method that found it: a subcluster (a group of bursts that
probably share a source), a peak in a BAT image, or a peak in the stacked sky map of the unclustered bursts. `n_events`
counts its independent transients. `p_coincidence` is the probability of a chance grouping, and `p_mislocalized` that of
a known source with a large position error.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.sky import directions_of, nearest, separation_deg, unit_vector
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import sun_directions
from magnetrawl.tables import DOUBTFUL_ATTITUDES

_UNLIKELY = 0.01
"""An explanation is called ruled out if its p-value for the whole run is below this."""
_CLEAR_OF_SUN_DEG, _MAX_MISLOCALIZATION_DEG = 25, 60
"""The Sun is ruled out beyond the first angle. A mislocalized burst may lie up to the second angle from its source."""


class _Explanations(NamedTuple):
    """The phrases collected so far for the columns `could_be` and `ruled_out`."""

    could_be: list[str]
    ruled_out: list[str]

    def add(self, explanation: str, p_value: float) -> None:
        """Add an explanation to one list or the other, according to its p-value."""
        (self.ruled_out if p_value < _UNLIKELY else self.could_be).append(f"{explanation} (chance {p_value:.2g})")


def _nearest_name(direction: np.ndarray, sources: pd.DataFrame) -> tuple[str, float]:
    """Return the name of the source nearest to a direction, and its separation in degrees."""
    (row,), (distance_deg,) = nearest(direction[None], directions_of(sources))
    return "none" if row < 0 else sources["name"].iloc[row], distance_deg


def _more_active_neighbours(row: dict[str, Any], subclusters: pd.DataFrame) -> Iterator[str]:
    """Yield a phrase for each subcluster that has more bursts than this candidate and could have caused it.

    GBM's position error is similar whenever Fermi has the same orientation, so a bright source's mislocalized bursts
    can lie close together.
    """
    distance_deg = separation_deg(directions_of(subclusters), unit_vector(row["ra"], row["dec"]))
    overlaps = (subclusters["first_trigtime"] <= row["last_trigtime"]) & (
        row["first_trigtime"] <= subclusters["last_trigtime"]
    )
    is_more_active = overlaps & (subclusters["n_bursts"] > row["n_bursts"]) & (distance_deg < _MAX_MISLOCALIZATION_DEG)
    for number, away_deg in zip(subclusters["subcluster"][is_more_active], distance_deg[is_more_active], strict=True):
        yield f"misplaced bursts of subcluster {number}, which was active {away_deg:.0f}° away"


def _explain_subcluster(
    explanations: _Explanations, row: dict[str, Any], members: pd.DataFrame, known: KnownSources
) -> None:
    """Add the alternative explanations of a candidate that is a subcluster."""
    direction, span_s = unit_vector(row["ra"], row["dec"]), np.ptp(members["met"])
    if row["likely_binary"]:
        # The subcluster's `reason` then begins with the evidence, as in "likely an X-ray binary: …;".
        explanations.could_be.append(row["reason"].partition(";")[0].removeprefix("likely "))
    if row["n_events"] == 1:
        explanations.add(f"one gamma-ray burst of {row['n_bursts']} pulses in {span_s:.0f} s", row["p_coincidence"])
    else:
        explanations.add("unrelated transients that met by chance", row["p_coincidence"])
    # Two transients could still be one long gamma-ray burst that was split in two.
    if row["n_events"] > 2:
        explanations.ruled_out.append(
            f"one transient: it has {row['n_events']} separate events in {span_s / 3600:.3g} hours"
        )
    explanations.add(f"the best-placed known source, {row['best_known_source']}", row["p_mislocalized"])
    sun_deg = separation_deg(sun_directions(members["met"].to_numpy()), direction).min()
    if sun_deg > _CLEAR_OF_SUN_DEG:
        explanations.ruled_out.append(f"the Sun, {sun_deg:.0f}° away")
    name, distance_deg = _nearest_name(direction, known.hard_xray)
    if distance_deg < row["radius90_deg"]:
        explanations.could_be.append(f"a hard X-ray source in its region, such as {name}")


def _explain_by_attitude(explanations: _Explanations, row: dict[str, Any], known: KnownSources) -> None:
    """Say whether a BAT position could be a listed source that an error in Swift's attitude has shifted."""
    name, distance_deg = _nearest_name(unit_vector(row["ra"], row["dec"]), known.everything)
    if not row["position_in_doubt"]:
        explanations.ruled_out.append(f"any listed source: the nearest is {name}, {distance_deg:.2f}° away")
        return
    # `nearby_source`, if present, is a listed source that is close enough to have been shifted to this position.
    name, distance_deg = row.get("nearby_source", name), row.get("nearby_source_deg", distance_deg)
    evidence = f" ({row['bat_attitude_note']})" if row["bat_attitude"] in DOUBTFUL_ATTITUDES else ""
    explanations.could_be.append(f"{name}, {distance_deg:.2f}° away, moved by an error of Swift's attitude{evidence}")


def _explain_bat_image(explanations: _Explanations, row: dict[str, Any]) -> None:
    """Say whether a candidate from BAT images could be noise or a single gamma-ray burst."""
    # `statistical_false_alarm` is the measured false-alarm probability, before a lower bound is applied to it.
    explanations.add("noise in the BAT images", row["statistical_false_alarm"])
    if row["n_events"] == 1:
        explanations.could_be.append("a soft gamma-ray burst, since it was imaged only once")
    else:
        explanations.ruled_out.append(f"one transient: it was imaged in {row['n_events']} separate events")


def _explain_stack(explanations: _Explanations, row: dict[str, Any]) -> None:
    """Add the alternative explanations of a peak in the stacked map of unclustered bursts."""
    explanations.add("unrelated transients that lie together by chance", row["statistical_false_alarm"])
    explanations.could_be.append("several faint sources")
    explanations.ruled_out.append(f"one transient: it has {row['n_events']} separate events")
    explanations.ruled_out.append(
        f"a listed source: the nearest is {row['nearest_source']}, {row['nearest_source_deg']:.0f}° away"
    )


def alternative_explanations(
    row: dict[str, Any], bursts: pd.DataFrame, subclusters: pd.DataFrame, known: KnownSources
) -> dict[str, str]:
    """Return a candidate's texts for the columns `could_be` and `ruled_out`."""
    explanations = _Explanations([], [])
    if row["channel"] == "subcluster":
        _explain_subcluster(explanations, row, bursts[bursts["subcluster"] == row["subcluster"]], known)
        explanations.could_be.extend(_more_active_neighbours(row, subclusters))
    elif row["channel"] == "bat_image":
        _explain_by_attitude(explanations, row, known)
        _explain_bat_image(explanations, row)
    else:
        _explain_stack(explanations, row)
    if not row["likely_binary"]:
        explanations.could_be.append("flares of an X-ray binary that is not listed")
    return {"could_be": "; ".join(explanations.could_be), "ruled_out": "; ".join(explanations.ruled_out) or "nothing"}
