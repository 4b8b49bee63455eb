"""Describe each subcluster before it is named: its sky region, its anchors, and how well each known source fits.

A subcluster is a group of bursts that probably share a source. To name it is to associate it with a known source. An
anchor is a burst with an arcminute position from Swift. A transient is one trigger, or several within a short time that
may be pulses of one burst. The column `n_events` counts a subcluster's transients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.sky import AREA90_PER_VARIANCE, SkyMap, directions_of, ra_dec_deg, separation_deg
from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.positions import SUN, Locator, Region, is_occulted_by_earth, sun_consistency, sun_directions
from magnetrawl.sources.selection import count_transients, transient_rows


class Anchor(NamedTuple):
    """The anchors of one subcluster that lie at the same known source."""

    source: str | None
    """The source's name, or None for the anchors whose precise positions match no known source."""
    n_bursts: int
    p_value: float
    """The p-value of the anchors' position, given the combined sky map of the subcluster's other transients."""


@dataclass(frozen=True)
class Subcluster:
    """What the rules of association need to know about one subcluster."""

    number: int
    first_time: pd.Timestamp
    last_time: pd.Timestamp
    anchors: list[Anchor]
    p_value: pd.Series
    """The p-value of each unocculted source's position, given the combined sky map. Indexed by name."""
    log_probability: pd.Series
    """The log probability of the combined sky map at each source's position. Indexed by name."""
    centre: np.ndarray
    """The unit vector to the peak of the combined sky map."""
    variance_deg2: float
    """The variance along each axis of a circular Gaussian that has the same 90% area as the map."""
    row: dict[str, Any]
    """The subcluster's values for the table of subclusters, by column name."""


def _nearest_magnetars(centre: np.ndarray, magnetars: pd.DataFrame) -> dict[str, Any]:
    """Return the columns with the names and separations of the two magnetars nearest to a direction."""
    distance_deg = separation_deg(centre, directions_of(magnetars))
    columns: dict[str, Any] = {}
    for rank, row in zip(("nearest", "second"), np.argsort(distance_deg), strict=False):
        columns |= {f"{rank}_magnetar": magnetars["name"].iloc[row], f"{rank}_magnetar_deg": distance_deg[row]}
    return columns


def _anchors(members: pd.DataFrame, locator: Locator) -> list[Anchor]:
    """Group a subcluster's anchors by source, and test each group against the position of the other transients."""
    anchors, transients = [], pd.Series(transient_rows(members), members.index)
    for source, group in members.dropna(subset="anchor_ra").groupby("anchor_source", dropna=False):
        # The anchors' own transients are left out. If no burst remains, nothing contradicts the anchors.
        others, p_value = members[~transients.isin(transients[group.index])], 1.0
        if len(others):
            region = locator.region(locator.log_product(others))
            p_value = region.p_value_at(directions_of(group, "anchor_ra", "anchor_dec")).max()
        anchors.append(Anchor(None if pd.isna(source) else source, len(group), p_value))
    return anchors


def _occulted_sources(members: pd.DataFrame, sources: pd.DataFrame) -> list[str]:
    """Return the names of the sources, the Sun included, that the Earth hid during most of the bursts."""
    if members["earth_ra"].isna().all():
        return []
    directions = dict(zip(sources["name"], directions_of(sources), strict=True))
    directions[SUN] = sun_directions(members["met"].to_numpy())
    return [name for name, direction in directions.items() if is_occulted_by_earth(members, direction).mean() > 0.5]


def _occulted_fraction(members: pd.DataFrame, region: Region) -> float | None:
    """Return the fraction of the bursts at which the 90% region, taken as a circle, was wholly behind the Earth.

    Return None if the Earth's position is not known.
    """
    if members["earth_ra"].isna().all():
        return None
    return float(is_occulted_by_earth(members, region.centre, np.sqrt(region.skymap.area_deg2(0.9) / np.pi)).mean())


def describe_subclusters(
    bursts: pd.DataFrame, sources: pd.DataFrame, locator: Locator, save_map: Callable[[int, SkyMap], None]
) -> list[Subcluster]:
    """Describe every subcluster, and pass its number and its sky map to `save_map`.

    `bursts` are the clustered bursts with `anchor_ra`, `anchor_dec` and `anchor_source`: an anchor's precise position
    and the known source there, or null. `sources` has each known source's `name`, `ra`, `dec` and `is_magnetar`.
    """
    subclusters, directions = [], directions_of(sources)
    for number, members in bursts[bursts["subcluster"] != UNCLUSTERED].groupby("subcluster"):
        # The region is the product of the transients' sky maps, with GBM's systematic error included.
        region, anchors = locator.region(locator.log_product(members)), _anchors(members, locator)
        p_value = pd.Series(region.p_value_at(directions), sources["name"])
        log_probability = pd.Series(region.log_probability_at(directions), sources["name"])
        # The Sun is tested separately, because it moves between the bursts.
        p_value[SUN], log_probability[SUN] = sun_consistency(members, locator.systematics)
        # The setting `plain_product` reports the paper's product of the maps, which has no systematic error. The rules
        # of association use `region` in either case.
        reported = locator.plain_product(members) if locator.systematics.plain_product else region
        save_map(number, reported.skymap)
        first_time, last_time = members["trigtime"].min(), members["trigtime"].max()
        row = {
            "subcluster": number,
            "n_bursts": len(members),
            "n_events": count_transients(members),
            "n_anchors": sum(anchor.n_bursts for anchor in anchors),
            "first_trigtime": first_time,
            "last_trigtime": last_time,
            "area90_deg2": reported.skymap.area_deg2(0.9),
            # The formula with which the clustering linked pairs of bursts, which is the same for the whole run.
            "pair_model": members["pair_model"].iloc[0],
            # The highest p-value of any known source, even an occulted one. A low value suggests a new source.
            "known_source_chance": p_value.max(),
            "best_known_source": log_probability.idxmax() if len(sources) else SUN,
            "hidden_share": _occulted_fraction(members, region),
        }
        row |= dict(zip(("ra", "dec"), map(float, ra_dec_deg(reported.centre)), strict=True))
        row |= _nearest_magnetars(reported.centre, sources[sources["is_magnetar"]])
        # The rules must not choose a source that the Earth hid.
        p_value = p_value.drop(_occulted_sources(members, sources))
        centre_and_variance = region.centre, region.skymap.area_deg2(0.9) / AREA90_PER_VARIANCE
        subclusters.append(
            Subcluster(number, first_time, last_time, anchors, p_value, log_probability, *centre_and_variance, row)
        )
    return subclusters
