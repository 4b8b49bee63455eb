"""Write the report's pages of follow-ups: the list of all follow-ups, and a page with a figure for each one.

A follow-up is the search for a burst at one time that the user listed, and a stack is a set of such times that are
searched together. `HEADLINE` picks the spectrum and the duration of the upper limit that the list quotes.
"""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from magnetrawl.config import Config
from magnetrawl.files import remove
from magnetrawl.followups import (
    HEADLINE,
    LIMIT_DURATIONS_S,
    LIMIT_SPECTRA,
    FollowUpTables,
    RequestRows,
    draw_result,
    figure_data,
    figure_numbers,
    plain_rows,
    probability_text,
    result_lines,
)
from magnetrawl.report.figures import Download, Drawing, redraw
from magnetrawl.report.pages._downloads import csv_text
from magnetrawl.report.pages._html import file_names, static_files, templates, write_pages
from magnetrawl.report.pages._terms import classes, terms


def _figure(*data: Any) -> Figure:
    """Draw the figure of one follow-up's result."""
    figure = Figure(layout="constrained")
    draw_result(figure, *data)
    return figure


def build_followup_pages(
    results: FollowUpTables,
    rows_by_request: list[RequestRows],
    config: Config,
    index: Path,
    cores: int,
    *,
    is_simulated: bool,
    redraw_all: bool = False,
) -> None:
    """Write the list of follow-ups, and a page and a figure for each follow-up.

    Parameters
    ----------
    results
        The tables of the follow-ups' results, bursts, upper limits and stacks.
    rows_by_request
        The intermediate results of each follow-up request, in the order of the table of results.
    config
        The run's settings.
    index
        The path of the list's page. The other files go into the folder `followups` next to it.
    cores
        The number of processes that draw figures.
    is_simulated
        Whether every page should say that the data were simulated.
    redraw_all
        Whether to redraw the figures that are up to date as well.
    """
    folder, names = index.parent, file_names(list(results.table["name"]), "row")
    # If the list is the report's front page, the run searched no whole days and has no other pages to link to.
    environment = templates(is_simulated=is_simulated, has_days=index.name != "index.html", followups_page=index.name)
    environment.globals["figure_settings"] = config.figures
    environment.filters["probability"] = lambda value: None if value is None else probability_text(value)
    band_text = "{:g}–{:g} keV".format(*config.spectra.fluence_band_kev)
    environment.globals |= {"terms": terms(band_text, config.exposure), "classes": classes(config.classification)}
    environment.globals["fluence_band"] = band_text
    pages, drawings = dict(static_files()), []
    for row_number, (name, request_rows) in enumerate(zip(names, rows_by_request, strict=True)):
        row, bursts, limits, plot_data = figure_data(results, request_rows, row_number)
        drawing = None
        # A follow-up with neither an SNR nor a light curve has nothing to draw.
        if row["snr"] is not None or plot_data["curve_hz"] is not None:
            data = (row, *_without_row_numbers(bursts, limits), plot_data)
            numbers = figure_numbers(row, bursts, limits, plot_data)
            downloads = tuple(Download(f"{panel}.csv", table) for panel, table in numbers.items())
            drawing = Drawing(f"followups/{name}", _figure, data, downloads=downloads).printed(config.figures)
            drawings.append(drawing)
        pages[f"followups/{name}.html"] = environment.get_template("followup.html").render(
            root="../",
            row=row,
            bursts=bursts,
            lines=result_lines(row, limits, config),
            drawing=drawing,
        )
    pages[index.name] = environment.get_template("followups.html").render(
        root="",
        rows=list(zip(names, plain_rows(results.table), strict=True)),
        stacks=plain_rows(results.stacks),
        threshold=config.followup_search.max_false_alarm_probability,
        confidence=config.followup_search.confidence,
        limit_spectrum=LIMIT_SPECTRA[HEADLINE[0]].description,
        limit_duration_s=LIMIT_DURATIONS_S[HEADLINE[1]],
    )
    pages["followups/all_rows.table.csv"] = csv_text(results.table)
    redraw(drawings, folder, cores, everything=redraw_all)
    wanted = {folder / name for name in (*pages, *(name for drawing in drawings for name in drawing.files))}
    for path in set((folder / "followups").glob("*")) - wanted:
        remove(path)
    write_pages(folder, pages)


def _without_row_numbers(*tables: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Blank the row numbers, so that a figure is not redrawn when its follow-up merely moves within the table."""
    return [[record | {"row": None} for record in table] for table in tables]
