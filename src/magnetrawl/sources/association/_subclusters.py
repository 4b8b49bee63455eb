"""What is known of each subcluster before it is named: its place, and the sources that could lie there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.sky import AREA90_PER_VARIANCE, SkyMap, directions_of, ra_dec_deg, separation_deg
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import SUN, Locator, Region, fit_of_sun, is_hidden, sun_directions
from magnetrawl.sources.selection import count_events, event_rows


class Anchor(NamedTuple):
    source: str | None
    """None where BAT's position matches no known source."""
    bursts: int
    chance: float
    """That the other members' position would be at least so far from it."""


@dataclass(frozen=True)
class Subcluster:
    number: int
    first_time: pd.Timestamp
    last_time: pd.Timestamp
    anchors: list[Anchor]
    chance: pd.Series
    """By name, for each source in view: that its bursts' combined position would be at least so far from it."""
    log_probability: pd.Series
    """By name, for each source: of the combined map there."""
    centre: np.ndarray
    variance_deg2: float
    """Along each axis, of a round region as large as its own."""
    row: dict[str, Any]
    """Its columns in the table of subclusters."""


def _nearest_magnetars(centre: np.ndarray, magnetars: pd.DataFrame) -> dict[str, Any]:
    distance_deg = separation_deg(centre, directions_of(magnetars))
    columns: dict[str, Any] = {}
    for rank, row in zip(("nearest", "second"), np.argsort(distance_deg), strict=False):
        columns |= {f"{rank}_magnetar": magnetars["name"].iloc[row], f"{rank}_magnetar_deg": distance_deg[row]}
    return columns


def _anchors(members: pd.DataFrame, locator: Locator) -> list[Anchor]:
    anchors, events = [], pd.Series(event_rows(members), members.index)
    for source, group in members.dropna(subset="anchor_ra").groupby("anchor_source", dropna=False):
        others, chance = members[~events.isin(events[group.index])], 1.0
        if len(others):
            region = locator.region(locator.log_product(others))
            chance = region.p_value_at(directions_of(group, "anchor_ra", "anchor_dec")).max()
        anchors.append(Anchor(None if pd.isna(source) else source, len(group), chance))
    return anchors


def _hidden_sources(members: pd.DataFrame, sources: pd.DataFrame) -> list[str]:
    """Those that the Earth hid at most of the bursts."""
    if members["earth_ra"].isna().all():
        return []
    places = dict(zip(sources["name"], directions_of(sources), strict=True))
    places[SUN] = sun_directions(members["met"].to_numpy())
    return [name for name, direction in places.items() if is_hidden(members, direction).mean() > 0.5]


def _hidden_share(members: pd.DataFrame, region: Region) -> float | None:
    if members["earth_ra"].isna().all():
        return None
    return float(is_hidden(members, region.centre, np.sqrt(region.skymap.area_deg2(0.9) / np.pi)).mean())


def describe_subclusters(
    bursts: pd.DataFrame, sources: pd.DataFrame, locator: Locator, keep_map: Callable[[int, SkyMap], None]
) -> list[Subcluster]:
    """For bursts with anchors, and sources with `name`, `ra`, `dec` and `is_magnetar`."""
    subclusters, directions = [], directions_of(sources)
    for number, members in bursts[bursts["subcluster"] != UNCLUSTERED].groupby("subcluster"):
        region, anchors = locator.region(locator.log_product(members)), _anchors(members, locator)
        chance = pd.Series(region.p_value_at(directions), sources["name"])
        log_probability = pd.Series(region.log_probability_at(directions), sources["name"])
        chance[SUN], log_probability[SUN] = fit_of_sun(members, locator.systematics)
        shown = locator.plain_product(members) if locator.systematics.plain_product else region
        keep_map(number, shown.skymap)
        first_time, last_time = members["trigtime"].min(), members["trigtime"].max()
        row = {
            "subcluster": number,
            "n_bursts": len(members),
            "n_events": count_events(members),
            "n_anchors": sum(anchor.bursts for anchor in anchors),
            "first_trigtime": first_time,
            "last_trigtime": last_time,
            "area90_deg2": shown.skymap.area_deg2(0.9),
            "pair_model": members["pair_model"].iloc[0],
            "known_source_chance": chance.max(),
            "best_known_source": log_probability.idxmax() if len(sources) else SUN,
            "hidden_share": _hidden_share(members, region),
        }
        row |= dict(zip(("ra", "dec"), map(float, ra_dec_deg(shown.centre)), strict=True))
        row |= _nearest_magnetars(shown.centre, sources[sources["is_magnetar"]])
        chance = chance.drop(_hidden_sources(members, sources))
        place = region.centre, region.skymap.area_deg2(0.9) / AREA90_PER_VARIANCE
        subclusters.append(Subcluster(number, first_time, last_time, anchors, chance, log_probability, *place, row))
    return subclusters
