"""Build the report: draw the figures, write the pages and tables, and delete the files of earlier reports that are no
longer needed.

A `Drawing` is the recipe for one figure, and a slug is the stem of a page's file name. A subcluster is a group of
bursts that are close in time and position. A candidate is a possible new source, and its `channel` is the method that
found it: a subcluster, a position in a Swift/BAT image, or a peak in the stack (the mean sky map of the bursts in no
subcluster).
"""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Template

from magnetrawl.files import remove
from magnetrawl.report._run import Run
from magnetrawl.report._truth import compare_with_truth
from magnetrawl.report.figures import Drawing, SpinPhases, redraw
from magnetrawl.report.pages import (
    Candidate,
    CaptionedFigure,
    KnownSource,
    burst_drawings,
    candidates_of,
    captioned_figures,
    catalog_files,
    catalog_links,
    classes,
    completeness_text,
    copy_if_changed,
    csv_text,
    known_sources,
    records,
    sky_exposure,
    source_timeline,
    static_files,
    subcluster_drawings,
    templates,
    terms,
    write_moc,
    write_pages,
)
from magnetrawl.report.summary import (
    bad_files,
    data_choice_text,
    days_without_usable_data,
    reason_text,
    time_by_day,
    time_by_reason,
)

_OWN_FOLDERS = ("figures", "bursts", "subclusters", "sources", "candidates", "tables")
"""The report's subfolders in which every file that this build did not produce is deleted."""
_MAX_OUTSIDE_ROWS = 200
"""The index lists at most this many of the triggers that point to an active magnetar but failed the catalog's cuts."""


class Contents(NamedTuple):
    """The sources, candidates and run-wide figures that the report presents."""

    sources: list[KnownSource]
    timeline: CaptionedFigure
    sky: CaptionedFigure
    captioned_figures: list[CaptionedFigure]
    candidates: list[Candidate]

    @classmethod
    def of(cls, run: Run) -> "Contents":
        """Collect the contents from a run's tables."""
        sources = known_sources(run)
        return cls(
            sources, source_timeline(run, sources), sky_exposure(run), captioned_figures(run), candidates_of(run)
        )

    @property
    def drawings(self) -> list[Drawing]:
        """The figures of the known sources and of the index page, without those for which the run has no data."""
        spins = [source.spin for source in self.sources if source.spin]
        shown: list[KnownSource | SpinPhases | CaptionedFigure] = [
            *self.sources,
            *spins,
            self.timeline,
            self.sky,
            *self.captioned_figures,
        ]
        return [item.drawing for item in shown if item.drawing]


def _burst_pages(
    page: Template, run: Run, bursts: list[dict[str, Any]], drawing_of: dict[str, Drawing]
) -> Iterator[tuple[str, str]]:
    """Yield the path and the HTML of each burst's page, which links to the previous and the next burst."""
    goodness_of = dict(run.detector_goodness())
    order = [None, *(burst["trigger_id"] for burst in bursts), None]
    for index, burst in enumerate(bursts):
        trigger_id = burst["trigger_id"]
        name = f"bursts/{trigger_id}"
        text = page.render(
            root="../",
            burst=burst,
            neighbours={"previous": order[index], "next": order[index + 2]},
            drawing=drawing_of.get(name),
            detector_goodness=goodness_of.get(trigger_id, {}),
            slices=records(run.slices[trigger_id]) if trigger_id in run.slices else [],
            slices_drawing=drawing_of.get(f"{name}.slices"),
        )
        yield f"{name}.html", text


def _source_pages(page: Template, contents: Contents) -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each known magnetar's page and of its CSV tables."""
    for source in contents.sources:
        tables = dict(source.tables())
        for suffix, table in tables.items():
            yield f"sources/{source.slug}.{suffix}", csv_text(table)
        text = page.render(
            root="../", source=source, bursts=records(source.bursts), tables=list(tables), timeline=contents.timeline
        )
        yield f"sources/{source.slug}.html", text


def _candidate_pages(
    page: Template, run: Run, candidates: list[Candidate], drawing_of: dict[str, Drawing]
) -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each candidate's page, DS9 region file and CSV tables."""
    for candidate in candidates:
        name = f"candidates/{candidate.slug}"
        yield f"{name}.reg", candidate.ds9_text
        yield f"{name}.xray_sources.csv", csv_text(candidate.xray_sources)
        yield f"{name}.days.csv", csv_text(candidate.exposure.drop(columns="completeness"))
        text = page.render(
            root="../",
            candidate=candidate,
            bursts=records(candidate.bursts),
            xray_sources=records(candidate.xray_sources),
            own_lists=[key for key, paths in run.source_lists.items() if paths],
            systematics=run.fitted_systematics,
            stack_kernel_deg=run.stack_kernel_deg,
            drawing=drawing_of.get(candidate.figure_name),
        )
        yield f"{name}.html", text


def _time_pages(page: Template, by_day: pd.DataFrame, totals: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yield the path and the text of the page and the CSV table that say how much of each day was searched, and why the
    rest was not.
    """
    yield "tables/time.csv", csv_text(by_day)
    days = [list(rows) for _, rows in groupby(records(by_day), itemgetter("day"))]
    yield "tables/time.html", page.render(root="../", totals=totals, days=days)


def _tables(run: Run, candidates: list[Candidate]) -> Iterator[tuple[str, str]]:
    """Yield the path and the CSV text of each table, other than the catalog, that the index offers for download."""
    pages = [f"candidates/{candidate.slug}.html" for candidate in candidates]
    yield "tables/candidates.csv", csv_text(run["candidates"].assign(page=pages))
    for name in ("subclusters", "rates", "busy_periods", "outside_selection"):
        if name in run.tables:
            yield f"tables/{name}.csv", csv_text(run[name])


def _pages(run: Run, contents: Contents, drawings: list[Drawing], *, has_followups: bool) -> Iterator[tuple[str, str]]:
    """Yield the path and the content of every text file of the report.

    The index page comes last, because the workflow takes its existence to mean that the report is complete.
    """
    followups_page = "followups.html" if has_followups else None
    environment = templates(is_simulated=run.is_simulated, has_days=True, followups_page=followups_page)
    # A run has no photon data if it started from an imported table of triggers.
    environment.globals["has_photons"] = run.has_photons
    environment.globals |= {"fluence_band": run.band_text, "min_goodness": run.spectra.min_goodness}
    # With `plain_product`, a subcluster's map is the product of its bursts' maps, without GBM's systematic error.
    environment.globals["is_plain_product"] = run.systematics.plain_product
    environment.globals["figure_settings"] = run.figures
    environment.globals["one_source"] = run.one_source
    # This warns that rates are missing because the searched data were chosen for their bursts, or it is None.
    environment.globals["data_caution"] = data_choice_text(run["rates"])
    environment.globals["source_slugs"] = {source.name: source.slug for source in contents.sources}
    environment.globals |= {"terms": terms(run.band_text, run.exposure), "classes": classes(run.classification)}
    environment.globals |= {"assumed_bursts": completeness_text(run.exposure), "reason_text": reason_text}
    # A burst links to the first candidate that has it. Peaks of the stack are left out, because it is not known which
    # of the bursts near a peak come from the source.
    environment.globals["candidate_of_burst"] = {
        name: candidate
        for candidate in reversed(contents.candidates)
        if candidate.row["channel"] != "stack"
        for name in candidate.bursts["trigger_id"]
    }
    of_subcluster = {
        candidate.row["subcluster"]: candidate
        for candidate in contents.candidates
        if candidate.row["channel"] == "subcluster"
    }
    environment.globals["candidate_of_subcluster"] = of_subcluster
    page, catalog, subclusters = environment.get_template, records(run.bursts_with_pages), records(run["subclusters"])
    drawing_of = {drawing.name: drawing for drawing in drawings}
    yield from static_files()
    yield from _burst_pages(page("burst.html"), run, catalog, drawing_of)
    for subcluster in subclusters:
        name = f"subclusters/{subcluster['subcluster']}"
        members = [burst for burst in catalog if burst["subcluster"] == subcluster["subcluster"]]
        text = page("subcluster.html").render(
            root="../", subcluster=subcluster, bursts=members, drawing=drawing_of[name]
        )
        yield f"{name}.html", text
    yield from _source_pages(page("source.html"), contents)
    yield from _candidate_pages(page("candidate.html"), run, contents.candidates, drawing_of)
    yield from _tables(run, contents.candidates)

    catalog_table, livetime = run["catalog"], run["livetime"]
    # These triggers point to a magnetar around the time of its catalogued bursts, but failed the catalog's cuts.
    outside = run.tables.get("outside_selection", pd.DataFrame())
    by_day = time_by_day(livetime)
    time_totals = records(time_by_reason(by_day))
    if run.has_photons:
        yield from _time_pages(page("time.html"), by_day, time_totals)
    front_page = page("index.html").render(
        root="",
        name=run.folder.resolve().name,
        candidates=contents.candidates,
        per_source=catalog_table["association"].value_counts().items(),
        n_triggers=len(run["triggers"]),
        days=run.days,
        time_totals=time_totals,
        empty_days=days_without_usable_data(livetime),
        catalog_links=catalog_links(run),
        bad_files=bad_files(run.folder, [run.folder / "provenance/raw_files.parquet"]),
        comparison=compare_with_truth(run) if run.is_simulated else None,
        contents=contents,
        subclusters=subclusters,
        bursts=catalog,
        n_bursts=len(catalog_table),
        busy_periods=records(run["busy_periods"]),
        n_outside=len(outside),
        outside=records(outside.sort_values("snr", ascending=False).head(_MAX_OUTSIDE_ROWS)) if len(outside) else [],
    )
    yield "index.html", front_page


def build_report(run: Run, folder: Path, cores: int, *, redraw_all: bool = False, has_followups: bool = False) -> None:
    """Write the HTML report of a run, redrawing only the figures whose data have changed.

    Parameters
    ----------
    run
        The run's result tables and settings.
    folder
        The folder of the report. Files left there by an earlier report are deleted if they are no longer needed.
    cores
        The number of processes that draw figures.
    redraw_all
        Whether to redraw the figures that are up to date as well.
    has_followups
        Whether the navigation bar should link to the list of follow-ups.
    """
    contents = Contents.of(run)
    drawings = [*contents.drawings, *subcluster_drawings(run), *burst_drawings(run)]
    # `printed` adds the PDFs at the journal widths that the settings ask for.
    drawings = [drawing.printed(run.figures) for drawing in drawings]
    redraw(drawings, folder, cores, everything=redraw_all)
    pages = dict(_pages(run, contents, drawings, has_followups=has_followups))
    # A MOC (multi-order coverage map) is the Virtual Observatory's file format for a region of the sky.
    copies, mocs = (
        catalog_files(run),
        {f"candidates/{candidate.slug}.moc.fits": candidate.region for candidate in contents.candidates},
    )
    for name, path in copies.items():
        copy_if_changed(path, folder / name)
    for name, region in mocs.items():
        write_moc(folder / name, region)
    wanted = {
        folder / name for name in (*pages, *copies, *mocs, *(name for drawing in drawings for name in drawing.files))
    }
    for path in {path for name in _OWN_FOLDERS for path in (folder / name).glob("*")} - wanted:
        remove(path)
    write_pages(folder, pages)
