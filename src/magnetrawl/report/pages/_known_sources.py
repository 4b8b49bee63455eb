"""Prepare the page of each known magnetar: its bursts, exposure, rates and figure.

An episode is a period of bursting activity; in the table of rates, episode −1 is the whole run. The completeness is the
fraction of bursts of a given fluence that would be detected, and `fluence_50` is the fluence at which it is 50%.
`busy_periods` lists the periods of high activity, such as solar flares, and `busy_s` is the exposure lost to them. Only
a magnetar's own burst storms are `kept`, and cost no exposure.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from magnetrawl.plots import draw_source, source_numbers, with_waits_and_energies
from magnetrawl.rates import burst_weights
from magnetrawl.report._run import Run
from magnetrawl.report.figures import Download, Drawing, SpinPhases
from magnetrawl.report.pages._html import file_names, records
from magnetrawl.tables import RATES, SOURCE_BURSTS

_BURST_COLUMNS = ["t90", "fluence", "fluence_err_plus", "fluence_err_minus", "kt_median_ottb"]
_QUALIFIERS = ["window_is_boxcar", "in_selection", "directed_snr", "source_probability"]
"""The further columns of a source's table of bursts, which say how each burst was found and fitted."""


def _figure(name: str, numbers: dict[str, pd.DataFrame]) -> Figure:
    """Draw the figure of a source's activity and of the distributions of its bursts."""
    figure = Figure(layout="constrained")
    draw_source(figure, name, numbers)
    return figure


def exposure_by_day(exposure: pd.DataFrame, busy_periods: pd.DataFrame) -> pd.DataFrame:
    """Add the column `busy_reason` to a table of daily exposure.

    On days that lost exposure to high-activity periods, the column names the kinds of those periods.
    """
    kinds = defaultdict(set)
    for period in busy_periods[busy_periods["kept"].isin([False])].itertuples():
        for day in pd.date_range(period.first_trigtime.date(), period.last_trigtime.date()).date:
            kinds[day].add(period.kind.replace("_", " "))
    reasons = exposure["day"].map({day: ", ".join(sorted(own)) for day, own in kinds.items()})
    return exposure.assign(busy_reason=reasons.where(exposure["busy_s"] > 0))


def coverage_summary(exposure: pd.DataFrame) -> dict[str, Any]:
    """Summarize the daily exposure and completeness of one source or candidate over the run.

    The total exposure is a lower limit if the exposure of some days is unknown.
    """
    exposure_s, fluence_50 = exposure["exposure_s"].dropna(), exposure["fluence_50"].dropna()
    return {
        "exposure_s": exposure_s.sum() if len(exposure_s) else None,
        "n_days": len(exposure),
        "n_exposed_days": int((exposure_s > 0).sum()),
        # The part of the exposure in which the opaque atmosphere at the Earth's limb hid the source.
        "atmosphere_s": exposure["atmosphere_s"].sum(),
        "busy_s": exposure["busy_s"].sum(),
        "high_activity_days": records(exposure[exposure["busy_s"] > 0].drop(columns="completeness")),
        "n_unknown_days": len(exposure) - len(exposure_s),
        "fluence_50": fluence_50.median() if len(fluence_50) else None,
        "n_days_with_fluence": len(fluence_50),
        "notes": list(exposure["note"].value_counts().items()),
    }


@dataclass(frozen=True)
class KnownSource:
    """One magnetar with its rows of the catalog, the daily exposure and the rates."""

    name: str
    slug: str
    """The stem of the source's file names."""
    ra_deg: float
    dec_deg: float
    bursts: pd.DataFrame
    exposure: pd.DataFrame
    rates: pd.DataFrame
    spin: SpinPhases | None = None

    @cached_property
    def coverage(self) -> dict[str, Any]:
        """The summary of the source's exposure and completeness."""
        return coverage_summary(self.exposure)

    @cached_property
    def whole_run(self) -> dict[str, Any]:
        """The source's row of the rates for the whole run, with None in every column if there is no such row."""
        rows = records(self.rates[self.rates["episode"] < 0])
        return dict.fromkeys(RATES.names) | (rows[0] if rows else {})

    @cached_property
    def episodes(self) -> list[dict[str, Any]]:
        """The source's rows of the rates for its individual episodes."""
        return records(self.rates[self.rates["episode"] >= 0])

    @property
    def total_fluence_errors(self) -> dict[str, float | None]:
        """The errors of the sum of the bursts' fluences.

        Statistical errors add in quadrature. Systematic errors add linearly, because all bursts share the error of the
        detector response.
        """
        names = ["fluence_err_plus", "fluence_err_minus", "fluence_err_systematic"]
        # Each burst counts with its probability of coming from this source.
        errors = self.bursts[names].astype(float).mul(burst_weights(self.bursts), axis=0)
        sums = (errors[names[:2]] ** 2).sum(min_count=1) ** 0.5
        sums[names[2]] = errors[names[2]].sum(min_count=1)
        return records(sums.to_frame().T)[0]

    @property
    def distance(self) -> dict[str, Any] | None:
        """The distance in kpc and its reference, or None if no burst of the source has a distance."""
        rows = records(self.bursts[["distance_kpc", "distance_reference"]].dropna(subset="distance_kpc").head(1))
        return rows[0] if rows else None

    @cached_property
    def drawing(self) -> Drawing | None:
        """The source's figure, or None if it has no bursts.

        Most sources have no bursts in most runs, so their pages show the timeline of all sources instead.
        """
        if self.bursts.empty:
            return None
        numbers = source_numbers(self.bursts, self.exposure, self.rates)
        downloads = tuple(Download(f"{panel}.csv", table) for panel, table in numbers.items())
        return Drawing(f"sources/{self.slug}", _figure, (self.name, numbers), downloads=downloads)

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield the end of the file name and the table for each download on the source's page."""
        bursts = self.bursts.reindex(columns=[*SOURCE_BURSTS.names, *_BURST_COLUMNS, *_QUALIFIERS])
        bursts["source"] = self.name
        tables = {"days": self.exposure.drop(columns="completeness"), "episodes": self.rates, "bursts": bursts}
        for name, table in tables.items():
            if len(table):
                yield f"{name}.csv", table


def known_sources(run: Run) -> list[KnownSource]:
    """Return the known magnetars by decreasing number of bursts. A `source` that the config names comes first."""
    magnetars, exposure, rates = run["magnetars"], exposure_by_day(run["exposure"], run["busy_periods"]), run["rates"]
    catalog = with_waits_and_energies(run["catalog"], run["source_bursts"])
    sources = []
    for row, slug in zip(magnetars.itertuples(), file_names(list(magnetars["magnetar"]), "source"), strict=True):
        own = (
            catalog[catalog["association"] == row.magnetar],
            exposure[exposure["source"] == row.magnetar],
            rates[rates["source"] == row.magnetar],
        )
        # This tests whether the bursts prefer a spin phase, if the source has a timing solution.
        spin = SpinPhases.of(slug, own[0], run.spin, run.seed)
        sources.append(KnownSource(row.magnetar, slug, row.ra, row.dec, *own, spin))
    first = run.one_source.name if run.one_source else None
    return sorted(sources, key=lambda source: (source.name != first, -len(source.bursts)))
