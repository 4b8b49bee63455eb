"""The compact forms of cut-outs, maps, samples and the response."""

import healpy as hp
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

from magnetrawl import InputError
from magnetrawl.config import Search, Slides
from magnetrawl.gbm import provide_database, read_database
from magnetrawl.records import (
    Boxcar,
    BoxcarCounts,
    cutout_writer,
    read_cutouts,
    read_cutouts_to_localize,
    samples_writer,
)
from magnetrawl.search import ChunkSearch, Recording
from magnetrawl.search._day import search_with_slides
from magnetrawl.sky import SkyMap, pixel_directions, read_skymap, separation_deg, unit_vector, write_compact_skymap
from magnetrawl.tables import read_table
from magnetrawl.timing import Intervals
from tests.support.stage import DAY, GROUPS, Stage


@pytest.fixture(scope="module")
def scene(database):
    """A short burst, a long faint one with a dropout beside it, and a spike that the slide keeps."""
    stage = Stage.simulated(database, 130)
    stage.add_magnetar_burst(20, 25, 0.05)
    stage.add_nuisance("spike", 65, 20)
    stage.add_magnetar_burst(100, 20, 1.2)
    return stage, [piece.during(~Intervals.of(103, 103.3).shifted(stage.zero_met)) for piece in stage.events()]


def detections_of(scene, bank, **settings):
    stage, events = scene
    search, span = ChunkSearch(DAY, stage.attitude, bank, Search(**settings)), (stage.zero_met, stage.zero_met + 130)
    chunks = search_with_slides(search, Recording(events, GROUPS), *span, Slides(), seed=0)
    return [detection for chunk in chunks for detection in chunk.detections]


def test_stored_cutouts_keep_every_count_in_its_bin(scene, bank, tmp_path):
    detections = detections_of(scene, bank)
    with cutout_writer(path := tmp_path / "cutouts.parquet") as keep:
        for _, cutout in detections:
            keep(cutout)
    assert [row["slide"] for row, _ in detections] == [0, 0, 0, 1]
    assert path.stat().st_size < 450_000
    for (row, compact), stored in zip(detections, read_cutouts(path), strict=True):
        assert np.array_equal(stored.events["n3"].met, compact.unpacked().events["n3"].met)
        if row["slide"]:
            assert stored.events["n3"].live.total_s < 3.01 * row["duration"]
            continue
        for true in scene[1]:
            kept, edges_met = stored.events[true.detector], stored.met + compact.bin_edges_s
            assert kept.live.contains(kept.met).mean() > 0.999
            found, expected = (
                np.histogram2d(each.met, each.channel, [edges_met, np.arange(129)])[0] for each in (kept, true)
            )
            # An exact time may cross the end of its bin when it is rounded to a microsecond.
            assert abs(found - expected).sum() <= 2


def test_the_localization_reads_the_middle_of_the_same_events(scene, bank, tmp_path):
    detections = detections_of(scene, bank)
    with cutout_writer(path := tmp_path / "cutouts.parquet") as keep:
        for _, cutout in detections:
            keep(cutout)
    durations_s = [row["duration"] for row, _ in detections]
    middles = read_cutouts_to_localize(path, durations_s)
    for duration_s, middle, whole in zip(durations_s, middles, read_cutouts(path), strict=True):
        span_met = whole.met + np.array([-1.5, 1.5]) * Boxcar.of(duration_s).width_s
        for name, events in whole.events.items():
            found, expected = middle.events[name].between(*span_met), events.between(*span_met)
            assert np.array_equal(found.met, expected.met)
            assert np.array_equal(found.channel, expected.channel)
            assert found.exposure_s() == expected.exposure_s() > 0


def test_the_settings_say_which_triggers_are_faint_and_bright(scene, bank):
    usual, changed = (
        [len(cutout.exact.events["n0"].met) for _, cutout in detections_of(scene, bank, **settings)]
        for settings in ({}, {"faint_cutout_sigma": 100, "bright_cutout_sigma": 7})
    )
    assert 0 < changed[0] < usual[0] / 2
    assert changed[2] > usual[2] == 0


def test_a_boxcars_counts_do_not_depend_on_how_it_is_stored(scene, bank):
    (row, binned), (_, exact) = (
        detections_of(scene, bank, **settings)[2] for settings in ({}, {"longest_exact_s": 10, "exact_cutout_s": 1000})
    )
    assert not len(binned.exact.events["n0"].met)
    assert not exact.counts["n0"].any()
    width_s = Boxcar.of(row["duration"]).width_s
    one, other = (BoxcarCounts.of(each.unpacked(), GROUPS, width_s).counts for each in (binned, exact))
    assert abs(one - other).sum() <= 1


@pytest.mark.parametrize("sigma_deg", [0.3, 3, 40])
def test_a_compact_map_opens_in_healpy_and_keeps_its_regions(tmp_path, sigma_deg):
    angle_deg = separation_deg(pixel_directions(64), unit_vector(30, 40))
    skymap = SkyMap.from_log_density(-(angle_deg**2) / (2 * sigma_deg**2))
    write_compact_skymap(path := tmp_path / "map.fits", skymap, name="test")
    probability, header = hp.read_map(path, h=True)
    assert path.stat().st_size < 40_000
    assert abs(probability - skymap.probability).sum() / 2 < 0.01
    assert probability.sum(dtype=float) == pytest.approx(1, abs=1e-6)
    assert {"ORDERING": "RING", "COORDSYS": "C", "NSIDE": 64}.items() <= dict(header).items()
    assert fits.getdata(path).names == ["PROB", "LOGPROB"]
    assert read_skymap(path).log_probability == pytest.approx(skymap.log_probability, rel=0.04, abs=0.01)
    assert read_skymap(path).area_deg2(0.9) == pytest.approx(skymap.area_deg2(0.9), rel=0.01)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"map\.fits: not a readable sky map"):
        read_skymap(path)


def test_samples_are_rounded_far_below_their_scatter(tmp_path):
    noise = np.random.default_rng(0).normal(size=(6, 3200))
    values = {"ra": 0.5 * noise[0] % 360, "dec": 80 + 1e-2 * noise[1], "band_epeak": np.exp(4 + noise[2])}
    values |= {"band_alpha": noise[3], "band_beta": np.full(3200, -7.0), "log_likelihood": -100 + noise[5]}
    chain, draw = np.divmod(np.arange(3200), 100)
    with samples_writer(path := tmp_path / "samples.parquet") as keep:
        keep(pd.DataFrame(values).assign(trigger_id="a", chain=chain, draw=draw))
    errors = (read_table(path)[list(values)] - pd.DataFrame(values)).abs().max()
    assert (errors <= np.array([0.5, 1e-2, 35, 1, 0, 1]) / 28).all()
    assert read_table(path)["dec"].median() == pytest.approx(np.median(values["dec"]), abs=1e-5)
    assert path.stat().st_size < 40_000


def test_a_results_folder_needs_no_copy_of_the_response(database, tmp_path, monkeypatch):
    monkeypatch.delenv("MAGNETRAWL_OWN_RESPONSE", raising=False)
    provide_database(path := tmp_path / "response.npz", None)
    assert path.stat().st_size < 2000
    assert np.array_equal(read_database(path).scattering, database.scattering)
    monkeypatch.setenv("MAGNETRAWL_OWN_RESPONSE", "1")
    provide_database(path, None)
    with np.load(path) as arrays:
        assert np.array_equal(arrays["scattering"], database.scattering)
