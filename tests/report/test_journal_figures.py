"""Figures at a journal's widths, and the marks that every figure has."""

import io
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings, strategies as st
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.text import Text

from magnetrawl import InputError, open_results
from magnetrawl.config import Figures
from magnetrawl.plots import date_axis, draw_slices, draw_source, figure_style, finish, source_numbers
from magnetrawl.report import _build, build_report
from magnetrawl.report.figures._catalog_figures import PARAMETERS, fluences, spectral_parameters
from magnetrawl.report.figures._drawing import redraw
from magnetrawl.report.pages._gallery import burst_drawings, captioned_figures, subcluster_drawings
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import EXPOSURE, RATES
from tests.support.made_up_run import ACTIVE, add_tables, read_run, released

WIDTHS = {"one_column": 3.5, "two_columns": 7.1}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    results = released(tmp_path_factory.mktemp("run"))
    add_tables(results)
    return read_run(results)


def check_pdf(pdf, width):
    width_pt, height_pt = map(float, re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) ]", pdf).groups())
    assert width_pt == pytest.approx(72 * WIDTHS[width]) and height_pt <= 72 * 8.81
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def labelled(axes):
    return dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))


def test_the_setting_adds_linked_pdfs_and_its_removal_takes_them_away(run, tmp_path, monkeypatch):
    burst = f"bursts/{run['catalog']['trigger_id'][0]}"

    def redraw_one(drawings, *others, everything):
        redraw([each for each in drawings if each.name == burst], *others)

    monkeypatch.setattr(_build, "redraw", redraw_one)
    build_report(replace(run, figures=Figures(widths=list(WIDTHS))), tmp_path, 1)
    for width in WIDTHS:
        check_pdf((tmp_path / f"{burst}.{width}.pdf").read_bytes(), width)
        assert f"{burst}.{width}.pdf" in (tmp_path / f"{burst}.html").read_text()
    build_report(replace(run, figures=Figures(widths="one_column", bursts=False)), tmp_path, 1)
    assert not list(tmp_path.glob("bursts/*.pdf")) and ".pdf" not in (tmp_path / f"{burst}.html").read_text()
    assert "figures/fluences.one_column.pdf" in (tmp_path / "index.html").read_text()


@pytest.mark.parametrize("width", WIDTHS)
def test_text_is_legible_and_on_the_page_and_the_users_style_stays(run, width):
    with matplotlib.rc_context({"font.size": 4, "xtick.labelsize": 3, "savefig.bbox": "tight"}):
        figure = open_results(run.folder).source(ACTIVE).plot(width=width)
        figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]) == (4, 3)
    check_pdf(pdf.getvalue(), width)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    # Matplotlib chooses the number of ticks from its settings, so these must be the ones of the saved file.
    with figure_style(width):
        box = figure.get_tightbbox()
    assert min(box.x0, box.y0) >= 0 and (box.max <= figure.get_size_inches()).all()


def test_an_unknown_width_is_refused(run):
    with pytest.raises(InputError, match=r"width: is 3\.5, but should be 'one_column' or 'two_columns'"):
        open_results(run.folder).plot(width=3.5)


def test_symbols_are_typeset_but_a_users_dollars_are_not():
    with figure_style():
        figure = Figure()
        axes = figure.add_subplot(title=r"$\bad$", xlabel=r"T90 of $\bad$", ylabel="E_peak (keV)")
        finish(figure)
        figure.draw_without_rendering()
    assert axes.get_ylabel() == r"$E_\mathrm{peak}$ (keV)" and axes.yaxis.label.get_parse_math()
    assert axes.get_xlabel() == r"$T_{90}$ of \$\bad\$"


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 4000), st.floats(-3, 3.7), st.sampled_from([None, "one_column"]))
@example(2671, 1, None)
@example(1.1953125, -2.3125, None)
@example(2554, 0.7, "one_column")
def test_each_date_label_reads_as_its_ticks_time(first_day, log_days, width):
    times = pd.Series(pd.Timestamp("2013-01-01") + pd.to_timedelta(first_day + np.array([0, 10**log_days]), "D"))
    with figure_style(width):
        axes = Figure((3.5 if width else 8, 2)).add_subplot()
        date_axis(axes, times)
        labels = [each for each in axes.get_xticklabels() if each.get_text()]
    assert len(labels) >= 2
    rest = ""
    for label in labels:
        # A reader takes the rest of the date from the nearest label to the left that has it.
        own, _, below = label.get_text().partition("\n")
        rest = below or rest
        assert pd.Timestamp(f"{rest} {own}".strip(), tz="UTC") == dates.num2date(label.get_position()[0])


def test_an_unbounded_parameter_is_counted_apart_and_leaves_the_axis_alone():
    bursts = pd.DataFrame({"source": "A", "rank": 0, "epeak_median_compt": [25, 30, 40, 4000.0]})
    bursts = bursts.reindex(columns=["source", "rank", *PARAMETERS])
    (axes,) = spectral_parameters(bursts.assign(epeak_is_bounded_compt=[True, None, True, False])).axes
    bounded, unbounded = labelled(axes).values()
    assert axes.get_xlim()[1] < 60
    assert bounded.get_data().values.sum() == 3 and list(unbounded.datavalues) == [1]
    limits = bursts.assign(fluence=[1e-7, 1e-7, 1e-7, 1e-4], fluence_is_lower_limit=[False, False, False, True])
    (bar,) = labelled(fluences(limits).axes[0])["Lower limit"]
    assert bar.get_x() <= 1.001e-4 < bar.get_x() + bar.get_width()


def test_hardness_has_both_errors_and_marks_what_is_not_measured():
    bursts = pd.DataFrame({"fluence": [1e-7, 2e-7], "fluence_err_minus": 1e-8, "fluence_err_plus": 2e-8})
    bursts = bursts.assign(kt_median_ottb=[30, 900], kt_err_minus_ottb=2, kt_err_plus_ottb=3)
    bursts = bursts.assign(kt_is_bounded_ottb=[True, False], fluence_is_lower_limit=[True, False])
    bursts = bursts.assign(trigtime=pd.Timestamp("2020-04-27", tz="UTC"), trigger_id=["a", "b"])
    numbers = source_numbers(bursts, EXPOSURE.to_frame([]), RATES.to_frame([]))
    assert numbers["fluences"].query("fluence_is_lower_limit")["trigger_id"].tolist() == ["a"]
    draw_source(figure := Figure(), "A", {"hardness": numbers["hardness"]})
    (axes,) = figure.axes
    cross = axes.lines[2].get_xydata()
    assert cross[[0, 1, 3, 4]] == pytest.approx(np.array([[9e-8, 30], [1.2e-7, 30], [1e-7, 28], [1e-7, 33]]))
    assert labelled(axes)["kT not bounded"].get_ydata()[0] < axes.get_ylim()[1] < 50
    assert list(labelled(axes)["Lower limit"].get_ydata()) == [30]


def test_slices_that_lost_counts_or_are_not_resolved_are_marked():
    slices = pd.DataFrame({"start_s": [0, 1, 2.0], "stop_s": [1, 2, 4.0], "is_resolved": [True, None, False]})
    slices = slices.assign(fluence_is_lower_limit=[True, False, False], goodness_ottb=0.5, kt_is_bounded_ottb=True)
    for name in ("fluence", "fluence_err_minus", "fluence_err_plus", "kt_median", "kt_err_minus", "kt_err_plus"):
        slices[f"{name}_ottb"] = 1.0 if "err" in name else 10.0
    draw_slices(figure := Figure(), slices, PHOTON_MODELS["ottb"], 0.001)
    of_flux, of_kt = figure.axes[1:]
    assert list(labelled(of_flux)["Lower limit"].get_xdata()) == [0.5]
    assert [(span.get_x(), span.get_width()) for span in of_kt.patches] == [(2, 2)]


def test_every_table_of_bursts_names_them(run):
    binned = {"figures/pairs", "figures/threshold_scan", "figures/stacks", "figures/efficiency"}
    drawings = [each.drawing for each in captioned_figures(run) if each.drawing and each.drawing.name not in binned]
    drawings += [*subcluster_drawings(run), next(burst_drawings(run))]
    files = {f"{each.name}.{own.suffix}": own.content for each in drawings for own in each.downloads}
    tables = {name: table() if callable(table) else table for name, table in files.items() if name.endswith("csv")}
    assert len(tables) > 10
    assert not [name for name, table in tables.items() if table.reindex(columns=["trigger_id"]).isna().any(axis=None)]
