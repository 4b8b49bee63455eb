from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from hypothesis import given, strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from magnetrawl.plots import Patch, all_sky_xy, draw_flux, draw_spectrum, number
from magnetrawl.report import Run
from magnetrawl.report._truth import compare_with_truth
from magnetrawl.report.figures._bat_figures import nominal_coding
from magnetrawl.report.figures._burst_layout import ScreenLayout
from magnetrawl.report.figures._search_figures import efficiency
from magnetrawl.sky import separation_deg, unit_vector


@given(st.floats(0, 360), st.floats(-90, 90))
def test_a_patch_keeps_distances_and_maps_back(ra_deg, dec_deg):
    patch = Patch(None, ra_deg, dec_deg, 60)
    x, y = np.meshgrid(patch.steps_deg, patch.steps_deg)
    assert np.allclose(patch.xy(patch.grid), (x, y), atol=1e-6)
    assert np.allclose(separation_deg(patch.grid, unit_vector(ra_deg, dec_deg)), np.hypot(x, y), atol=1e-6)


def test_east_is_left_and_north_is_up():
    patch = Patch.around(Figure().add_subplot(), 100, 0, 10)
    assert np.array(patch.xy(unit_vector([103, 100], [0, 2]))) == pytest.approx(np.diag([3, 2]))
    assert patch.axes.get_xlim() == (10, -10)
    assert np.degrees(all_sky_xy(unit_vector(240, 30))) == pytest.approx([-60, 30])


@pytest.mark.parametrize(
    ("ra_deg", "dec_deg", "radius_deg"), [(0.5, 10, 8), (359, -72, 15), (100, 89, 10), (294, 22, 120)]
)
def test_each_label_of_the_grid_lies_on_its_line(ra_deg, dec_deg, radius_deg):
    axes = Patch.around(Figure().add_subplot(), ra_deg, dec_deg, radius_deg).axes
    labels = [(text.get_text(), *text.get_position()) for text in axes.texts]
    labels += [(text.get_text(), text.get_position()[0], -radius_deg) for text in axes.get_xticklabels()]
    labels += [(text.get_text(), radius_deg, text.get_position()[1]) for text in axes.get_yticklabels()]
    centre, kinds = SkyCoord(ra_deg, dec_deg, unit="deg"), []
    for text, x, y in labels:
        position = centre.directional_offset_by(np.arctan2(x, y), np.radians(np.hypot(x, y)))
        kinds.append("dec" if text[0] in "+−" else "ra")
        error_deg = getattr(position, kinds[-1]).deg - float(text[:-1].replace("−", "-"))
        assert abs((error_deg + 180) % 360 - 180) < 0.1
    assert min(kinds.count("ra"), kinds.count("dec")) >= 2


def test_the_earth_and_the_sun_are_marked_where_they_are():
    # At the equinox of March 2020 the Sun stood at RA 0, less twenty years of precession.
    patch = Patch.around(Figure().add_subplot(), 10, 0, 20)
    patch.mark_earth_and_sun({"met": 606369000, "earth_ra": 90, "earth_dec": 0, "earth_radius_deg": 68})
    drawn = dict(zip(*patch.axes.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["Sun"].get_offsets().data[0] == pytest.approx([-10.3, -0.1], abs=0.1)
    assert patch.axes.collections[-1].get_paths()[0].vertices[:, 0].min() == pytest.approx(12, abs=0.1)
    assert patch.axes.texts[0].get_text() == "Sun 10° away, Earth's limb 12°"


def pixels_of_burst(layout, scale, *, has_flux=True):
    layout.clear()
    counts, flux = scale * np.arange(8.0, 0, -1), scale * 1e-7 * np.arange(-1.0, 5)
    columns = {
        "edges_kev": np.geomspace(8, 100 + scale, 9),
        "counts": counts,
        "background": counts / 4,
        "model": counts,
    }
    spectrum = {f"spectrum_{name}": values for name, values in columns.items()}
    draw_spectrum(layout.panel("spectrum"), layout.panel("residuals"), spectrum, f"Model {scale}")
    if has_flux:
        burst = {"flux": flux, "flux_err": abs(flux) / 5, "window_start": -scale / 1000, "window_stop": scale / 500}
        draw_flux(layout.panel("flux"), burst)
    Patch.around(layout.panel("sky"), scale % 360, 20, 10)
    canvas = FigureCanvasAgg(layout.figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


@pytest.mark.parametrize("has_flux", [True, False])
def test_a_burst_leaves_no_trace_on_the_next(has_flux):
    used = ScreenLayout()
    pixels_of_burst(used, 3000)
    assert np.array_equal(
        pixels_of_burst(used, 2, has_flux=has_flux), pixels_of_burst(ScreenLayout(), 2, has_flux=has_flux)
    )


def test_nominal_coding_is_whole_on_axis_and_gone_behind():
    assert nominal_coding(unit_vector([0, 30, 70, 0, 180], [0, 0, 0, 50, 0])) == pytest.approx([1, 1, 0, 0, 0])


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (-0.5, "−0.5"), (1234.5, "1230"), (1e-8, "10⁻⁸"), (9.996e-7, "10⁻⁶"), (2.5e6, "2.5×10⁶")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_efficiency_pools_the_other_axis():
    edges = {
        "fluence_min": 1e-8,
        "fluence_max": 1e-6,
        "t90_min": 0.01,
        "t90_max": 1,
        "epeak_min": [10, 30],
        "epeak_max": [30, 90],
    }
    by_duration, by_epeak = efficiency(pd.DataFrame(edges | {"n_injected": [10, 30], "n_recovered": [10, 0]})).axes
    assert by_duration.lines[0].get_xydata().astype(float).ravel() == pytest.approx([1e-7, 0.25])
    assert [line.get_ydata()[0] for line in by_epeak.lines] == [1, 0]


def test_the_comparison_with_the_truth_counts_misses_wrong_sources_and_false_triggers():
    truth = {"met": [10.0, 10.05, 20, 30, 40], "t90": 0.1, "expected_snr": [20, 20, 5, 20, 20], "ra": 10.0, "dec": 0.0}
    truth |= {"kind": ["magnetar"] * 4 + ["grb"], "source": ["A"] * 4 + [None]}
    tables = {
        "truth": truth,
        "triggers": {"trigger_id": list("wxyz"), "met": [10.01, 30, 40, 99]},
        # The last was found only by the search toward its source.
        "catalog": {"trigger_id": list("wxv"), "met": [10.01, 30, 20], "association": ["A", "B", "A"]},
        "candidates": {"ra": [13.0], "dec": [0.0]},
    }
    scored = compare_with_truth(Run(Path(), {name: pd.DataFrame(table) for name, table in tables.items()}, 0.75, 5))
    assert [list(row.values()) for row in scored["rows"]] == [
        ["A", 4, 2, 3, 2, 0, 3, 2, 1],
        ["GRB", 1, 1, 1, 1, 0, 0, 0, 0],
    ]
    assert (scored["unmatched"], scored["nearest_to_candidates"]) == (1, [("A", pytest.approx(3))])
