"""Time-resolved spectra of a burst that cools, made with the mission's own responses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy import units
from hypothesis import given, strategies as st

from magnetrawl import InputError
from magnetrawl.catalog import FitOptions, collect_slices, fit_slices, slice_day
from magnetrawl.catalog.counts._count_curve import CountCurve, excess_sigma
from magnetrawl.catalog.time_resolved import _day_slices
from magnetrawl.catalog.time_resolved._slice_edges import automatic_edges, merged
from magnetrawl.catalog.window._blocks import starts_of_blocks
from magnetrawl.config import Slices
from magnetrawl.tables import CATALOG, DAY_SLICES, SLICES, write_table
from magnetrawl.timing import Intervals
from tests.support.fits import fitter
from tests.support.sampling import most_of
from tests.support.softening import FLUENCE, KT_KEV, softening

OTTB = FitOptions(models=["ottb"])


@pytest.fixture(scope="module")
def burst(real_data, tmp_path_factory):
    return softening(real_data, tmp_path_factory.mktemp("softening"))


@pytest.fixture(scope="module")
def sliced(burst, database):
    fit = fitter(database)

    def run(edges_s, cutout=burst.cutout, options=OTTB, **settings):
        return fit_slices(fit, cutout, burst.request, options, edges_s, Slices(**settings))

    return run


def test_a_slice_of_64_ms_has_its_peak_flux_however_its_edges_round(burst, sliced):
    start_s = burst.edges_s[0]
    assert sliced([start_s, start_s + 0.064 - 1e-12])["peak_flux"].item() > 0


def test_the_users_slices_have_their_temperatures_and_fluxes(burst, sliced):
    slices = sliced(burst.edges_s)
    assert list(slices["start_s"]) + list(slices["stop_s"][2:]) == list(burst.edges_s)
    assert list(slices["kt_median_ottb"]) == pytest.approx(KT_KEV, rel=0.1)
    assert list(slices["energy_flux"]) == pytest.approx([FLUENCE / 0.1] * 3, rel=0.1)
    assert list(slices["peak_energy_flux"]) == pytest.approx([FLUENCE / 0.1] * 3, rel=0.1)
    assert slices["peak_flux_1024ms"].isna().all()
    assert slices["is_resolved"].all()
    assert slices["fit_detectors"].nunique() == 1
    assert slices["epeak_median_compt"].isna().all()


def test_bayesian_blocks_find_the_same_slices(burst, sliced):
    slices = sliced(None, options=FitOptions(), models="ottb")
    assert [*slices["start_s"], slices["stop_s"].iloc[-1]] == pytest.approx(burst.edges_s, abs=0.01)
    assert list(slices["kt_median_ottb"]) == pytest.approx(KT_KEV, rel=0.1)
    assert (slices["snr"] >= 20).all()
    assert len(sliced(None, min_snr=1e4)) == 1


def test_automatic_slices_fill_a_given_interval(sliced):
    slices = sliced(None, options=replace(OTTB, interval_s=(-0.5, 0.5)))
    assert (slices["start_s"].iloc[0], slices["stop_s"].iloc[-1]) == (-0.5, 0.5)
    assert list(slices["start_s"][1:]) == list(slices["stop_s"][:-1])
    assert (slices["snr"] >= 20).all()


def test_slices_finer_than_the_stored_bins_are_not_resolved(burst, sliced):
    starts_s, stops_s = burst.cutout.stored_bins_s.T
    start_s, stop_s = burst.cutout.stored_bins_s[np.argmax(stops_s - starts_s)]
    assert sliced([start_s, stop_s])["is_resolved"].item()
    halves = sliced(np.linspace(start_s, stop_s, 3))
    assert not halves["is_resolved"].any()
    assert halves["fit_note"].str.startswith("not resolved").all()


def test_blocks_end_only_where_stored_bins_do(burst):
    edges_s = np.arange(-0.5, 0.5, 0.037)
    binned = replace(burst.cutout, stored_bins_s=np.column_stack([edges_s[:-1], edges_s[1:]]))
    found_s = automatic_edges(binned, ["n9", "na"], (-0.4, 0.4), Slices(), keeps_ends=False)
    assert len(found_s) > 2
    assert np.isin(found_s, edges_s).all()


def test_shaded_detectors_stay_out_of_every_slice_and_raise_its_systematic_error(burst, sliced):
    events = dict(burst.cutout.events)
    for name in ("n7", "nb"):
        met, channel = events[name].met, events[name].channel
        is_kept = (np.arange(len(met)) % 3 == 0) | (abs(met - burst.cutout.met - burst.edges_s.mean()) > 0.15)
        events[name] = replace(events[name], met=met[is_kept], channel=channel[is_kept])
    slices = sliced(burst.edges_s, replace(burst.cutout, events=events))
    assert set(slices["fit_detectors"]) == {"n9 na"}
    assert slices["fit_note"].str.endswith("shaded: n7, nb").all()
    assert list(slices["fluence_err_systematic"] / slices["fluence"]) == pytest.approx([0.3] * 3)


def test_collected_slices_are_in_the_catalogs_order_and_know_of_saturation():
    catalog = CATALOG.completed(
        [{"trigger_id": name, "catalog_index": k, "saturated": k == 1} for k, name in enumerate("ab")]
    )
    rows = [
        {"trigger_id": name, "slice": k, "fluence": 1.0, "fluence_is_lower_limit": False}
        for name in "ba"
        for k in (0, 1)
    ]
    slices = SLICES.to_frame(collect_slices(DAY_SLICES.to_frame(rows), catalog))
    assert list(slices["catalog_index"]) == [0, 0, 1, 1]
    assert list(slices["fluence_is_lower_limit"]) == [False, False, True, True]
    for bursts in (catalog, catalog[:0]):
        assert SLICES.to_frame(collect_slices(DAY_SLICES.to_frame([]), bursts)).empty


def test_a_slice_without_data_keeps_its_row_and_one_lost_detector_costs_no_fit(burst, sliced):
    def without(events, number):
        start_met, stop_met = burst.cutout.met + burst.edges_s[number : number + 2] + [-1e-4, 1e-4]
        return events.during(Intervals.of([0, stop_met], [start_met, 1e10]))

    events = {name: without(each, 1) for name, each in burst.cutout.events.items()}
    events["n9"] = without(events["n9"], 2)
    slices = sliced(burst.edges_s, replace(burst.cutout, events=events), replace(OTTB, detectors=["n9", "na"]))
    assert slices.loc[1, "fit_note"].startswith("no fit")
    assert slices.loc[1, ["snr", "fluence", "kt_median_ottb"]].isna().all()
    assert ["n9" in each for each in slices["fit_detectors"][::2]] == [True, False]
    assert list(slices["kt_median_ottb"][::2]) == pytest.approx(KT_KEV[::2], rel=0.1)


@pytest.mark.parametrize(
    "edges_s", [[0], 5, "soon", [0, 0], [0.1, 0], [0, np.nan], [[0, 1], [1, 2]], [0, 500], [0, 1] * units.ms]
)
def test_bad_edges_are_refused_by_name(sliced, edges_s):
    with pytest.raises(InputError, match=r"^edges_s: "):
        sliced(edges_s)


def test_bad_settings_are_refused_by_name(sliced):
    with pytest.raises(InputError, match=r"^slices\.models: .*ottb"):
        sliced(None, options=FitOptions(), models=["otb"])
    with pytest.raises(InputError, match=r"^slices\.band_kev: "):
        sliced(None, band_kev=(1e5, 2e5))


def test_blocks_in_bands_see_a_change_of_hardness_and_seldom_noise():
    rng, edges = np.random.default_rng(0), np.arange(201.0)
    counts = rng.poisson(np.repeat([[30, 20, 10], [20, 20, 20]], 100, axis=0))
    assert list(starts_of_blocks(edges, counts, 0.05)) == pytest.approx([0, 100], abs=2)
    assert list(starts_of_blocks(edges, counts.sum(1, keepdims=True), 0.05)) == [0]
    false = sum(len(starts_of_blocks(edges, rng.poisson([30, 20, 10], (200, 3)), 0.05)) > 1 for _ in range(400))
    assert false <= most_of(400, 0.05)


@given(st.lists(st.tuples(st.integers(0, 2000), st.floats(0.5, 500)), min_size=1, max_size=20), st.floats(1, 40))
def test_merging_keeps_the_counts_and_reaches_the_snr(bins, min_snr):
    counts, background = np.array(bins, float).T
    blocks = merged(CountCurve(np.arange(len(bins) + 1), counts, background), min_snr)
    assert (blocks.edges_s[0], blocks.edges_s[-1]) == (0, len(bins))
    assert list(blocks.counts) == list(np.add.reduceat(counts, blocks.edges_s[:-1]))
    assert len(blocks.counts) == 1 or excess_sigma(blocks.counts, blocks.background).min() >= min_snr
    if excess_sigma(counts, background).min() >= min_snr:
        assert len(blocks.counts) == len(bins)


def test_a_day_slices_only_its_bright_bursts_and_only_once(burst, monkeypatch, tmp_path):
    names, asked = ["bright", "faint", "hidden"], []
    monkeypatch.setattr(_day_slices, "fit_requests", lambda *_: enumerate([burst.request] * 3))
    cutouts = [
        replace(burst.cutout, trigger_id=name, events={} if name == "hidden" else burst.cutout.events) for name in names
    ]
    monkeypatch.setattr(_day_slices, "read_cutouts", lambda path, rows: [cutouts[row] for row in rows])

    def slicer(cutout, request):
        asked.append(cutout.trigger_id)
        if not cutout.events:
            raise InputError("position", "is behind the Earth")
        return pd.DataFrame({"slice": [0, 1], "snr": [30.0, 40.0]})

    def run(settings):
        rows = slice_day(pd.DataFrame({"trigger_id": names}), "", None, names[::2], slicer, tmp_path / "day", settings)
        write_table(tmp_path / "day", DAY_SLICES, list(rows))
        return pd.read_parquet(tmp_path / "day")

    first = run("settings")
    assert list(first["trigger_id"]) == ["bright", "bright", "hidden"]
    assert "behind the Earth" in first["fit_note"][2]
    pd.testing.assert_frame_equal(run("settings"), first)
    assert asked.count("bright") == 1
    run("other settings")
    assert asked.count("bright") == 2
