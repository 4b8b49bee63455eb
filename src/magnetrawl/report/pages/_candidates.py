"""What the report says of each candidate for a new source."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.report._run import Run
from magnetrawl.report.pages._html import records
from magnetrawl.report.pages._known_sources import exposure_by_day, watch_summary
from magnetrawl.report.pages._sky_regions import LEVEL, Circle, Contour, ds9_text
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

_LISTED_LEVEL = 0.99
"""Sources are listed out to this contour, since one in ten true counterparts lies outside the region."""
_BETWEEN_CLAUSES = re.compile(r"; (?![^(]*\))")


@dataclass(frozen=True)
class Candidate:
    """One row of `CANDIDATES`, with its bursts, its region and the catalogued sources there."""

    row: dict[str, Any]
    bursts: pd.DataFrame
    region: Circle | Contour
    exposure: pd.DataFrame
    known: KnownSources

    @property
    def title(self) -> str:
        row = self.row
        if row["channel"] == "subcluster":
            return f"Subcluster {row['subcluster']:.0f}"
        if row["channel"] == "bat_image":
            return f"BAT position of {row['trigger_id']}"
        return f"Stack peak at RA {row['ra']:.0f}°, Dec {row['dec']:+.0f}°"

    @property
    def slug(self) -> str:
        """Give the name of its files, which does not depend on the other candidates."""
        row = self.row
        if row["channel"] == "subcluster":
            return f"subcluster-{row['subcluster']:.0f}"
        if row["channel"] == "bat_image":
            return f"bat-{row['trigger_id']}"
        return f"stack-{row['ra']:05.1f}{'n' if row['dec'] >= 0 else 's'}{abs(row['dec']):04.1f}"

    @property
    def figure_name(self) -> str:
        """Give the name of the report's drawing that shows where it lies."""
        if self.row["channel"] == "subcluster":
            return f"subclusters/{self.row['subcluster']:.0f}"
        return f"bursts/{self.row['trigger_id']}" if self.row["channel"] == "bat_image" else "figures/stacks"

    @property
    def galactic_deg(self) -> tuple[float, ...]:
        return tuple(map(float, to_galactic_deg(unit_vector(self.row["ra"], self.row["dec"]))))

    @property
    def radius_deg(self) -> float:
        """Give the radius of a circle as large as its region."""
        return float(2 * np.degrees(np.arcsin(np.radians(np.sqrt(self.region.area_deg2 / (4 * np.pi))))))

    @cached_property
    def watch(self) -> dict[str, Any]:
        return watch_summary(self.exposure)

    def clauses(self, column: str) -> list[str]:
        """Split `could_be` or `ruled_out` into its explanations."""
        return _BETWEEN_CLAUSES.split(self.row[column]) if self.row[column] else []

    @cached_property
    def _all_sources(self) -> pd.DataFrame:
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
            in_region=self.region.holds(directions),
            credible_level=self.region.credible_levels(directions),
        ).sort_values(["credible_level", "offset_deg"])

    @property
    def xray_sources(self) -> pd.DataFrame:
        """Give the catalogued sources in its region and just outside, the best-placed first."""
        sources = self._all_sources
        return sources[sources["in_region"] | (sources["credible_level"] <= _LISTED_LEVEL)]

    @property
    def nearest_source(self) -> dict[str, Any] | None:
        return next(iter(records(self._all_sources.nsmallest(1, "offset_deg"))), None)

    @property
    def ds9_text(self) -> str:
        descriptions = {
            "subcluster": f"the {LEVEL:.0%} credible region, with the systematic error of GBM",
            "bat_image": f"the {LEVEL:.0%} error circle, without any error in the attitude of Swift",
            "stack": "the circle in which its bursts were counted, widened by the systematic error of GBM",
        }
        return ds9_text(self.region, f"{self.slug}: {descriptions[self.row['channel']]}", self.xray_sources)


def _of_subcluster(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Contour]:
    members = run["catalog"][run["catalog"]["subcluster"] == row["subcluster"]]
    if not run.systematics.plain_product:
        return members, Contour(Region(read_skymap(run.folder / f"sources/skymaps/{row['subcluster']:.0f}.fits")))
    # The stored map is then statistical alone, and a telescope pointed by it would miss the source.
    locator = Locator(run.fitted_systematics, skymap_reader(run.folder / "days" if run.has_photons else None))
    return members, Contour(locator.region(locator.log_product(members)))


def _of_bat_image(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Circle]:
    imaged = run["catalog"][run["catalog"]["trigger_id"].isin(run["bat_positions"].query("is_candidate")["trigger_id"])]
    offset_deg = separation_deg(directions_of(imaged, "bat_ra", "bat_dec"), unit_vector(row["ra"], row["dec"]))
    members = imaged.iloc[np.sort(np.argsort(offset_deg)[: int(row["n_bursts"])])]
    return members, Circle(row["ra"], row["dec"], row["radius90_deg"], is_credible=True)


def _of_stack(run: Run, row: dict[str, Any]) -> tuple[pd.DataFrame, Circle]:
    """Nothing says which of the bursts near a peak are the source's, so their maps cannot be multiplied."""
    catalog, counted_deg = run["catalog"], 2 * run.stack_kernel_deg
    alone = catalog[(catalog["subcluster"] < 0) & (catalog["association"] == UNASSOCIATED)]
    offset_deg = separation_deg(directions_of(alone, "ra_max", "dec_max"), unit_vector(row["ra"], row["dec"]))
    shared_deg = run.fitted_systematics.shared_deg * np.sqrt(AREA90_PER_VARIANCE / np.pi)
    circle = Circle(row["ra"], row["dec"], float(np.hypot(counted_deg, shared_deg)), is_credible=False)
    return alone[offset_deg < counted_deg], circle


_CHANNELS: dict[str, Callable[[Run, dict[str, Any]], tuple[pd.DataFrame, Circle | Contour]]] = {
    "subcluster": _of_subcluster,
    "bat_image": _of_bat_image,
    "stack": _of_stack,
}


def candidates_of(run: Run) -> list[Candidate]:
    """Give the run's candidates in the order of their table."""
    exposure, found = run["candidate_exposure"], []
    for place, row in enumerate(records(run["candidates"].reindex(columns=CANDIDATES.names))):
        bursts, region = _CHANNELS[row["channel"]](run, row)
        days = exposure_by_day(exposure[exposure["candidate"] == place], run["busy_periods"])
        found.append(Candidate(row, bursts, region, days, run.known))
    return found
