"""Prepare the page of each candidate for a new source (paper Sec. 5): its bursts, its sky region and the X-ray sources
there.

The column `channel` names the method that found a candidate. It is `subcluster` for a group of bursts that are close in
time and position, `bat_image` for a source in a Swift/BAT image, and `stack` for a peak in the mean sky map of the
bursts that belong to no subcluster. A position's credible level is the probability inside the sky map's contour through
that position.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.report._run import Run
from magnetrawl.report.pages._html import records
from magnetrawl.report.pages._known_sources import coverage_summary, exposure_by_day
from magnetrawl.report.pages._sky_regions import CREDIBLE_LEVEL, Circle, Contour, ds9_text
from magnetrawl.sky import (
    AREA90_PER_VARIANCE,
    directions_of,
    read_skymap,
    separation_deg,
    skymap_reader,
    to_galactic_deg,
    unit_vector,
)
from magnetrawl.sources import KnownSources, Locator, Region
from magnetrawl.tables import CANDIDATES, UNASSOCIATED

_LISTED_CREDIBLE_LEVEL = 0.99
"""X-ray sources are listed out to this contour, since one in ten true counterparts lies outside the 90% region."""
_BETWEEN_CLAUSES = re.compile(r"; (?![^(]*\))")
"""Matches a semicolon that is not inside parentheses."""


@dataclass(frozen=True)
class Candidate:
    """One row of the table `CANDIDATES`, with its bursts, sky region, daily exposure and the lists of known sources."""

    row: dict[str, Any]
    bursts: pd.DataFrame
    region: Circle | Contour
    exposure: pd.DataFrame
    known: KnownSources

    @property
    def title(self) -> str:
        """The candidate's name in the report."""
        row = self.row
        if row["channel"] == "subcluster":
            return f"Subcluster {row['subcluster']:.0f}"
        if row["channel"] == "bat_image":
            return f"BAT position of {row['trigger_id']}"
        return f"Stack peak at RA {row['ra']:.0f}°, Dec {row['dec']:+.0f}°"

    @property
    def slug(self) -> str:
        """The stem of the candidate's file names, which does not depend on the other candidates."""
        row = self.row
        if row["channel"] == "subcluster":
            return f"subcluster-{row['subcluster']:.0f}"
        if row["channel"] == "bat_image":
            return f"bat-{row['trigger_id']}"
        return f"stack-{row['ra']:05.1f}{'n' if row['dec'] >= 0 else 's'}{abs(row['dec']):04.1f}"

    @property
    def figure_name(self) -> str:
        """The name of the report's figure that shows the candidate's position."""
        if self.row["channel"] == "subcluster":
            return f"subclusters/{self.row['subcluster']:.0f}"
        return f"bursts/{self.row['trigger_id']}" if self.row["channel"] == "bat_image" else "figures/stacks"

    @property
    def galactic_deg(self) -> tuple[float, ...]:
        """The Galactic longitude and latitude."""
        return tuple(map(float, to_galactic_deg(unit_vector(self.row["ra"], self.row["dec"]))))

    @property
    def radius_deg(self) -> float:
        """The radius of a circle with the same area as the candidate's region."""
        return float(2 * np.degrees(np.arcsin(np.radians(np.sqrt(self.region.area_deg2 / (4 * np.pi))))))

    @cached_property
    def coverage(self) -> dict[str, Any]:
        """The summary of the exposure and completeness at the candidate's position."""
        return coverage_summary(self.exposure)

    def clauses(self, column: str) -> list[str]:
        """Split the column `could_be` or `ruled_out`, which list what else the candidate might be, into its items."""
        return _BETWEEN_CLAUSES.split(self.row[column]) if self.row[column] else []

    @cached_property
    def _all_sources(self) -> pd.DataFrame:
        """All catalogued sources, with their offsets from the candidate and the credible levels at their positions."""
        lists = {
            "magnetars": self.known.magnetars,
            "X-ray binaries": self.known.binaries.drop_duplicates("name"),
            "hard X-ray sources": self.known.hard_xray,
        }
        sources = pd.concat(
            [table[["name", "ra", "dec"]].assign(listed_in=name) for name, table in lists.items()], ignore_index=True
        )
        directions = directions_of(sources)
        return sources.assign(
            offset_deg=separation_deg(directions, unit_vector(self.row["ra"], self.row["dec"])),
            in_region=self.region.contains(directions),
            credible_level=self.region.credible_levels(directions),
        ).sort_values(["credible_level", "offset_deg"])

    @property
    def xray_sources(self) -> pd.DataFrame:
        """The catalogued sources inside the region or its 99% contour, the most consistent in position first."""
        sources = self._all_sources
        return sources[sources["in_region"] | (sources["credible_level"] <= _LISTED_CREDIBLE_LEVEL)]

    @property
    def nearest_source(self) -> dict[str, Any] | None:
        """The catalogued source nearest to the candidate's position, or None if the lists are empty."""
        return next(iter(records(self._all_sources.nsmallest(1, "offset_deg"))), None)

    @property
    def ds9_text(self) -> str:
        """The content of the candidate's DS9 region file."""
        descriptions = {
            "subcluster": f"the {CREDIBLE_LEVEL:.0%} credible region, with the systematic error of GBM",
            "bat_image": f"the {CREDIBLE_LEVEL:.0%} error circle, without any error in the attitude of Swift",
            "stack": "the circle in which the peak's bursts were counted, widened by the systematic error of GBM",
        }
        return ds9_text(self.region, f"{self.slug}: {descriptions[self.row['channel']]}", self.xray_sources)


def _subcluster_region(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Contour]:
    """Return a subcluster's bursts and its 90% credible region, which always includes GBM's systematic error."""
    members = run["catalog"][run["catalog"]["subcluster"] == row["subcluster"]]
    if not run.systematics.plain_product:
        return members, Contour(Region(read_skymap(run.folder / f"sources/skymaps/{row['subcluster']:.0f}.fits")))
    # With the setting `plain_product`, the stored map has only the statistical error, and a telescope pointed with it
    # could miss the source. The region is therefore recomputed with the systematic error.
    locator = Locator(run.fitted_systematics, skymap_reader(run.folder / "days" if run.has_photons else None))
    # `log_product` multiplies the bursts' maps, and `region` adds the systematic error that they all share.
    return members, Contour(locator.region(locator.log_product(members)))


def _bat_region(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Circle]:
    """Return the bursts that BAT imaged at a candidate's position, and the 90% error circle."""
    imaged = run["catalog"][run["catalog"]["trigger_id"].isin(run["bat_positions"].query("is_candidate")["trigger_id"])]
    offset_deg = separation_deg(directions_of(imaged, "bat_ra", "bat_dec"), unit_vector(row["ra"], row["dec"]))
    # The table gives only the number of the candidate's bursts, so take that many of the nearest, in the catalog's
    # order.
    members = imaged.iloc[np.sort(np.argsort(offset_deg)[: int(row["n_bursts"])])]
    return members, Circle(row["ra"], row["dec"], row["radius90_deg"], is_credible=True)


def _stack_region(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Circle]:
    """Return the unclustered, unassociated bursts near a peak of the stack, and a circle around the peak.

    It is not known which of these bursts come from the source, so their sky maps cannot be multiplied to give a
    credible region.
    """
    catalog, counted_deg = run["catalog"], 2 * run.stack_kernel_deg
    # A burst in no subcluster has a negative `subcluster`.
    alone = catalog[(catalog["subcluster"] < 0) & (catalog["association"] == UNASSOCIATED)]
    offset_deg = separation_deg(directions_of(alone, "ra_max", "dec_max"), unit_vector(row["ra"], row["dec"]))
    # The bursts were counted within twice the kernel's σ. That circle is widened by the 90% radius of the systematic
    # error that a source's bursts share.
    shared_deg = run.fitted_systematics.shared_deg * np.sqrt(AREA90_PER_VARIANCE / np.pi)
    circle = Circle(row["ra"], row["dec"], float(np.hypot(counted_deg, shared_deg)), is_credible=False)
    return alone[offset_deg < counted_deg], circle


_REGION_FINDERS: dict[str, Callable[[Run, dict[str, Any]], tuple[pd.DataFrame, Circle | Contour]]] = {
    "subcluster": _subcluster_region,
    "bat_image": _bat_region,
    "stack": _stack_region,
}
"""The function that finds a candidate's bursts and region, by its search method (the column `channel`)."""


def candidates_of(run: Run) -> list[Candidate]:
    """Return the run's candidates in the order of their table."""
    exposure, found = run["candidate_exposure"], []
    for index, row in enumerate(records(run["candidates"].reindex(columns=CANDIDATES.names))):
        bursts, region = _REGION_FINDERS[row["channel"]](run, row)
        # `busy_periods` lists solar flares and other high activity, to explain the exposure that a day lost.
        days = exposure_by_day(exposure[exposure["candidate"] == index], run["busy_periods"])
        found.append(Candidate(row, bursts, region, days, run.known))
    return found
