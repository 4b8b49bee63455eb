import os
import shutil

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given, settings, strategies as st
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files._attitude import Attitude
from magnetrawl.bat.files._detectors import read_working_detectors, without_hot_pixels
from magnetrawl.bat.files._event_file import read_events
from magnetrawl.bat.imaging._cleaning import cleaned_counts
from magnetrawl.bat.imaging._heasoft import read_catalog
from magnetrawl.bat.imaging._mask import Mask, bat_directions, read_alignment
from magnetrawl.bat.imaging._sky_image import Camera
from magnetrawl.config import BatImaging
from magnetrawl.simulate._bat_writers import Observation
from magnetrawl.simulate._swift import Photons
from magnetrawl.sky import directions_of, nearest, separation_deg, unit_vector
from magnetrawl.timing import Intervals
from tests.support.bat import reference_archive
from tests.support.bat_scene import NOON_MET, SOURCE, SWIFT, Scene, highest_peaks, imaged
from tests.support.sampling import radius_over_radius90

BACK_ENDS = [
    "native",
    pytest.param("heasoft", marks=pytest.mark.skipif("HEADAS" not in os.environ, reason="no HEASoft")),
]


@pytest.fixture(scope="module")
def reference(real_data):
    return real_data / "bat/heasoft_reference"


def test_detector_images_hot_pixels_and_sky_image_are_heasofts(real_data, reference, tmp_path):
    events, working = (
        read_events(reference / "events.evt.gz", BatImaging()),
        read_working_detectors(reference / "detmask.fits.gz", 0),
    )
    good = without_hot_pixels(events.total_counts, working, BatImaging())
    assert np.argwhere(good != working).tolist() == [[37, 240], [138, 42]]
    assert (good == (fits.getdata(reference / "qmap.fits.gz") == 0)).all()
    truth = reference_archive(real_data, tmp_path).set_index("name")
    planes = {
        name: cleaned_counts(events, Intervals.of(row["tstart"], row["tstop"]), working, BatImaging())
        for name, row in truth.iterrows()
    }
    for name, counts in planes.items():
        assert (counts * good == fits.getdata(reference / f"{name}.dpi.gz")).all()

    camera = Camera(Mask.read(reference / "aperture.fits.gz"))
    coded = camera.coded_fraction(good)
    ours = camera.image(planes["burst3"], good, np.where(coded >= 0.01, coded, np.nan))[:, ::-1]
    theirs = fits.getdata(reference / "burst3.img.gz")
    assert (np.isnan(ours) == np.isnan(theirs)).all()
    print(f"the sky image differs by {np.nanstd(ours - theirs) / np.nanstd(theirs):.2%} of its rms")
    assert np.nanstd(ours - theirs) < 0.01 * np.nanstd(theirs)


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_reference_bursts_are_where_heasoft_put_them(real_data, tmp_path, back_end):
    truth = reference_archive(real_data, tmp_path / "a folder [with, signs]+1")[:4]
    images, peaks = imaged(tmp_path, truth["met"], truth["duration"], back_end)
    assert list(images["exposure_s"]) == pytest.approx(list(truth["duration"]), abs=1e-5)
    for (_, found), burst in zip(peaks.groupby("trigger_id"), truth.itertuples(), strict=True):
        (row,), (offset_deg,) = nearest(unit_vector([burst.hea_ra], [burst.hea_dec]), directions_of(found))
        print(f"{back_end}: {60 * offset_deg:.3f}′ off, {found['snr'].iloc[row] / burst.hea_snr:.3f} of the SNR")
        assert 60 * offset_deg < 1.5
        assert found["snr"].iloc[row] == pytest.approx(burst.hea_snr, rel=0.15)
        assert found["partial_coding"].iloc[row] == pytest.approx(burst.hea_pcodefr, abs=0.01)
        assert found["off_axis_deg"].iloc[row] == pytest.approx(burst.true_theta_deg, abs=0.1)
    assert peaks["snr"].min() > 4


def test_real_catalog_and_attitude(real_data, reference):
    path = real_data / "bat/imaging/batcelldetect_srclists.fits"
    peaks, rows = read_catalog(path, 4), fits.getdata(path, "BAT_CATALOG")
    assert 100 < len(peaks.snr) == np.sum((rows["SNR"] > 4) & (rows["DETECT_STATUS"] == 0))
    assert np.isnan(peaks.partial_coding).all()
    assert not len(read_catalog(reference / "nothing.cat.gz", 4).snr)

    attitude = Attitude.read(real_data / "bat/imaging/F646018360_attitude.fits.gz")
    to_sky = attitude.steady(646018383.3, 646018383.5, BatImaging()) * read_alignment(reference / "teldef.fits")
    sco_x1 = to_sky.apply(bat_directions(np.array(-0.480176), np.array(-0.200156)))
    assert 60 * separation_deg(sco_x1, unit_vector(244.979097, -15.640463)) < 0.05


@settings(max_examples=6)
@given(st.floats(0, 40), st.integers(0, 1000))
def test_a_traced_burst_is_imaged_at_its_true_position(tmp_path_factory, off_axis_deg, seed):
    scene = Scene(tmp_path_factory.mktemp("scene"), off_axis_deg, seed)
    scene.write_events()
    peak = highest_peaks(imaged(scene.folder, NOON_MET, 0.08)[1])
    assert separation_deg(directions_of(peak), SOURCE) < radius_over_radius90(6) * peak["error_radius_deg"].item()


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_a_scaled_map_is_imaged_once_and_an_unknown_layout_is_named(tmp_path, back_end):
    path = Scene(tmp_path).write_scaled_map()
    shutil.copy(path, path.with_name("sw00000000002bsmcb.fits.gz"))
    fits.writeto(path.with_name("sw00000000003msbsm.fits"), np.zeros((3, 3)), fits.getheader(path))

    images, peaks = imaged(tmp_path, NOON_MET, 0.02, back_end)
    assert "unknown layout" in images["reason"][0]
    assert images["exposure_s"][1] == pytest.approx(0.1, abs=1e-4)
    assert images["reason"][2] == f"the same time is imaged from {path.name}"
    assert 60 * separation_deg(directions_of(highest_peaks(peaks)), SOURCE).item() < 3


def test_each_error_affects_one_image_and_is_recorded(tmp_path):
    scene = Scene(tmp_path)
    scene.write_events(good_met=[(NOON_MET - 10, NOON_MET - 5), (NOON_MET - 3, NOON_MET + 10)])
    met = np.r_[-10:-1:1.0, 1:6:1.0, 30] + NOON_MET
    turn = Rotation.from_rotvec(np.outer(np.radians(met > NOON_MET), SOURCE))
    scene.observation.write_attitude(met, turn * scene.attitude)

    images, peaks = imaged(tmp_path, np.append(scene.met, NOON_MET + 500), 0.08)
    reasons = [None, "outside the good times", "slewing", None, "gap of 25 s", "no event data or scaled map"]
    for recorded, reason in zip(images["reason"].fillna(""), reasons, strict=True):
        assert reason in recorded if reason else not recorded
    assert set(peaks["trigger_id"]) == {"t0", "t3"}
    assert images["n_peaks"].isna().equals(images["reason"].notna())


@pytest.mark.parametrize("pattern", ["*.evt.gz", "*sat.fits.gz", "*.hk.gz", "aperture.fits", "teldef.fits"])
@pytest.mark.parametrize("kept_fraction", [0, 0.6])
def test_an_unreadable_file_is_named(tmp_path, pattern, kept_fraction):
    Scene(tmp_path).write_events()
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(path.read_bytes()[: int(kept_fraction * path.stat().st_size / (4 if "teldef" in pattern else 1))])
    images, peaks = imaged(tmp_path, NOON_MET, 0.08)
    assert path.name in images["reason"].item()
    assert peaks.empty


def test_without_a_detector_map_the_counts_tell_which_work(tmp_path):
    Scene(tmp_path).write_events()
    next(tmp_path.rglob("*.hk.gz")).unlink()
    assert 60 * separation_deg(directions_of(highest_peaks(imaged(tmp_path, NOON_MET, 0.08)[1])), SOURCE) < 3


@pytest.mark.parametrize("back_end", BACK_ENDS)
def test_real_data_are_not_imaged_with_a_stand_in_mask(tmp_path, back_end):
    with fits.open(Scene(tmp_path).write_events(), "update") as hdus:
        for hdu in hdus:
            hdu.header["OBJECT"] = "SGR 1935+2154"
    images, peaks = imaged(tmp_path, NOON_MET, 0.08, back_end)
    assert "stand-in mask" in images["reason"].item()
    assert peaks.empty
    fits.setval(tmp_path / "aperture.fits", "CCNM0001", value="CODED_MASK")
    assert len(imaged(tmp_path, NOON_MET, 0.08, back_end)[1])


def test_background_peaks_come_from_other_observations_through_the_bursts_attitude(tmp_path):
    scene, rng = Scene(tmp_path), np.random.default_rng(1)
    scene.write_events()
    # A steady source on the other observation's axis must appear on the burst's.
    other, attitude = Observation(tmp_path, 2, NOON_MET + 5000), Rotation.random(rng=rng)
    span = NOON_MET + 5000, NOON_MET + 5004
    steady = SWIFT.traced(attitude.apply([1, 0, 0]), attitude, 30, rng)
    photons = Photons(rng.uniform(*span, len(steady)), steady, np.full(len(steady), 30.0))
    other.write_pointing(*span, attitude, SWIFT)
    other.write_events(*span, Photons.joined([photons, SWIFT.background(*span, rng)], *span))

    images, peaks = imaged(tmp_path, NOON_MET, 0.08, background_images=3)
    background = images[~images["on_time"]]
    assert list(background["exposure_s"]) == pytest.approx([0.08] * 3, abs=1e-5)
    assert Intervals.of(*span).contains(background["start_met"]).all()
    offsets_deg = separation_deg(
        directions_of(highest_peaks(peaks[~peaks["on_time"]])), scene.attitude.apply([1, 0, 0])
    )
    assert list(offsets_deg < 0.05) == [True] * 3
