"""Which files and times a day's images use, and what the imagers are handed."""

import shutil
import sys
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits
from scipy.spatial.transform import Rotation

from magnetrawl.bat import SHAPE, Archive, Calibration, caldb_has_bat, image_triggers
from magnetrawl.bat.files import _event_file
from magnetrawl.bat.files._detectors import without_hot_pixels
from magnetrawl.bat.files._products import counts_of
from magnetrawl.bat.imaging._heasoft import HeasoftImager
from magnetrawl.bat.imaging._imager import Peaks
from magnetrawl.config import BatImaging
from magnetrawl.errors import PassingError
from magnetrawl.simulate._bat_writers import Observation
from magnetrawl.simulate._swift import Photons
from magnetrawl.tables import BAT_IMAGES
from magnetrawl.timing import Intervals
from tests.support.bat import triggers_at
from tests.support.bat_scene import DAY, NOON_MET, SWIFT, lit_pixels, shower

STILL = Rotation.identity()
TASK_PARAMETERS = """infile date detmask keepfract guardfract guardval attitude aperture teldef pcodethresh pcodemap
snrthresh nadjpix pcodefile distfile"""


class Recorder(list):
    """An imager that keeps what it is given."""

    name = "native"

    def __call__(self, exposure):
        self.append(exposure)
        return Peaks(np.empty((0, 3)), np.empty(0), np.empty(0))


def followed_up(folder, delays_s, imager=None, duration_s=0.1, **changes):
    imager = Recorder() if imager is None else imager
    triggers = triggers_at(NOON_MET + np.array(delays_s, float), duration_s, bat_snr=10.0)
    made = image_triggers(triggers, Archive.around(folder, DAY), imager, BatImaging(**changes), seed=0)
    return BAT_IMAGES.to_frame(made.images), imager


def dump(folder, number, start_s, stop_s, *extra, kept=lambda photons: slice(None), has_pointing=True):
    """Events in these seconds after noon. `extra` are pairs of such times and pixels."""
    span = NOON_MET + start_s, NOON_MET + stop_s
    parts = [Photons(NOON_MET + time_s, pixel, np.full(len(pixel), 30.0)) for time_s, pixel in extra]
    photons = Photons.joined([SWIFT.background(*span, np.random.default_rng(number)), *parts], *span)
    observation = Observation(folder, number, NOON_MET)
    if has_pointing:
        observation.write_pointing(*span, STILL, SWIFT)
    return observation.write_events(*span, Photons(*(column[kept(photons)] for column in vars(photons).values())))


def write_attitude(folder, number, times_s, turn_deg):
    rotations = Rotation.from_rotvec(np.outer(turn_deg, [0, 0, 1]), degrees=True)
    return Observation(folder, number, NOON_MET).write_attitude(NOON_MET + times_s, rotations)


def test_each_file_is_read_once_for_all_triggers_and_backgrounds(tmp_path, monkeypatch):
    paths = [dump(tmp_path, number, 1000 * number, 1000 * number + 7) for number in range(4)]
    paths[3].write_bytes(paths[3].read_bytes()[:100_000])
    reads, stream_fits = Counter(), _event_file.stream_fits
    monkeypatch.setattr(_event_file, "stream_fits", lambda path: reads.update([path]) or stream_fits(path))

    images, exposures = followed_up(tmp_path, [1000 * number + delay_s for delay_s in (1, 2) for number in range(4)])
    assert reads == dict.fromkeys(paths, 1)
    made = images[images["reason"].isna()]
    assert made["on_time"].value_counts().to_dict() == {True: 6, False: 12}
    assert list(made["exposure_s"]) == pytest.approx([0.1] * 18, abs=1e-5)
    for exposure in exposures[:4]:
        time_s = fits.getdata(exposure.product.path)["TIME"] + 5e-5
        assert exposure.counts.sum() == np.sum((time_s >= exposure.start_s) & (time_s < exposure.stop_s))
        assert len(exposure.product.time_s) < len(time_s) / 2


def test_the_background_avoids_slews_and_gaps(tmp_path):
    dump(tmp_path, 1, -1, 1)
    named_slew = dump(tmp_path, 2, 1000, 1002)
    named_slew.rename(named_slew.with_name(named_slew.name.replace("po_", "sl_")))
    dump(tmp_path, 3, 2000, 2002)
    write_attitude(tmp_path, 3, np.arange(1999.0, 2004), np.arange(5))
    dump(tmp_path, 4, 3000, 3008, kept=lambda photons: photons.met < NOON_MET + 3006)
    write_attitude(tmp_path, 4, np.arange(2999.0, 3010), np.arange(11).clip(max=5))

    images, _ = followed_up(tmp_path, [0], background_images=10)
    background = images[~images["on_time"]]
    assert list(background["exposure_s"]) == pytest.approx([0.1] * 10, abs=1e-5)
    assert Intervals.of(3004, 3005.9).contains(background["start_met"] - NOON_MET).all()


def test_a_copy_of_a_file_is_no_more_evidence(tmp_path):
    for folder in (tmp_path / "once", tmp_path / "twice"):
        paths = [dump(folder, number, 1000 * number - 2, 1000 * number + 2) for number in range(3)]
    for number, path in enumerate(paths[:2]):
        shutil.copy(path, folder / f"sw0124544{number}000msbevshsp_uf.evt.gz")
    dump(folder, 7, 0, 2)

    once, twice = (followed_up(tmp_path / name, [0], background_images=5)[0] for name in ("once", "twice"))
    assert twice["reason"].dropna().str.startswith("the same time is imaged from").tolist() == [True, True]
    for column in ("on_time", "start_met", "exposure_s"):
        assert list(twice[column][twice["reason"].isna()]) == list(once[column])


def test_of_many_scaled_maps_the_one_that_fits_the_burst_is_imaged(tmp_path):
    observation = Observation(tmp_path, 1, NOON_MET)
    observation.write_pointing(NOON_MET - 10, NOON_MET + 10, STILL, SWIFT)
    rng, images = np.random.default_rng(0), []
    for span_s in ((-8, 8), (-0.064, 0.064), (0.09, 0.2), (5, 5.5)):
        span = NOON_MET + np.array(span_s)
        path = observation.write_scaled_map(*span, SWIFT.background(*span, rng))
        images.append(fits.ImageHDU(*fits.getdata(path, header=True)))
    path.unlink()
    fits.HDUList([fits.PrimaryHDU(header=images[0].header), *images]).writeto(tmp_path / "sw00000000009bsmcb.fits")
    assert list(followed_up(tmp_path, [0, 5.2, -4])[0]["exposure_s"]) == pytest.approx([0.128, 0.5, 16], abs=1e-5)


def test_a_failed_triggers_dump_borrows_from_the_observation_that_was_running(tmp_path):
    # A block of detectors went off after the last map was made.
    path = dump(tmp_path, 9, -2, 3, kept=lambda photons: photons.pixel % SHAPE[1] >= 36, has_pointing=False)
    with fits.open(path) as hdus:
        for hdu in hdus:
            del hdu.header["UTCFINIT"]
        hdus.writeto(tmp_path / "sw01245446000msbevshsp_uf.evt")
    path.unlink()
    # The first observation was interrupted by the second, so its files span the dump too.
    other_map = SimpleNamespace(working=SWIFT.working & (np.arange(SHAPE[1]) < 200))
    Observation(tmp_path, 1, NOON_MET).write_pointing(NOON_MET - 5000, NOON_MET + 5000, STILL, other_map)
    write_attitude(tmp_path, 1, np.array([-5000.0, 5000]), [0, 0])
    Observation(tmp_path, 2, NOON_MET).write_pointing(NOON_MET - 900, NOON_MET - 800, STILL, SWIFT)
    attitude = write_attitude(tmp_path, 2, np.arange(-9.0, 9), 30 + np.arange(-9, 9).clip(min=1))

    images, (exposure,) = followed_up(tmp_path, [0, 2])
    assert images["start_met"][0] == pytest.approx(NOON_MET - 0.05, abs=1e-3, rel=0)
    assert exposure.attitude_path == attitude
    assert (exposure.working == SWIFT.working & (np.arange(SHAPE[1]) >= 36)).all()
    assert "slewing" in images["reason"][1]


def test_detectors_illuminated_by_a_burst_at_the_edge_of_the_field_are_not_hot(tmp_path):
    rng = np.random.default_rng(0)
    pixel = lit_pixels(30_000, 1.76, rng)
    dump(tmp_path, 1, -4, 4, (rng.uniform(-0.04, 0.04, len(pixel)), pixel))
    (exposure,) = followed_up(tmp_path, [0])[1]
    good = without_hot_pixels(exposure.background_counts, exposure.working, BatImaging())
    assert (exposure.counts >= counts_of(pixel)).all()
    assert good.flat[pixel].all()


@pytest.mark.parametrize("caldb", ["", "another mission's", "BAT's", "http://127.0.0.1:9/caldb"])
def test_heasoft_gets_cleaned_counts_and_the_caldb_only_if_it_has_bat(real_data, tmp_path, monkeypatch, caldb):
    for folder, instrument in (("another mission's", "swift/xrt"), ("BAT's", "swift/bat")):
        (tmp_path / folder / "data" / instrument).mkdir(parents=True)
        (tmp_path / folder / "data" / instrument / "caldb.indx").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALDB", caldb)
    has_bat, calls, failing = caldb.startswith(("BAT", "http")), {}, set()
    assert caldb_has_bat() == has_bat

    class Task:
        """Stands in for HEASoft's, and notes its parameters."""

        def __init__(self, name):
            self.name = name
            self.par_names = TASK_PARAMETERS.split()

        def __call__(self, **parameters):
            calls[self.name] = parameters
            shutil.copyfile(real_data / "bat/heasoft_reference/nothing.cat.gz", parameters["outfile"])
            return SimpleNamespace(returncode=int(self.name in failing), stdout="")

    monkeypatch.setitem(sys.modules, "heasoftpy", SimpleNamespace(HSPTask=Task))
    flicker = np.linspace(-0.04, 0.04, 30), np.flatnonzero(SWIFT.working)[[100] * 30]
    dump(tmp_path / "bat", 1, -1, 1, shower(300, 0, 2, np.random.default_rng(0)), flicker)
    (exposure,) = followed_up(tmp_path / "bat", [0])[1]
    exposure = replace(exposure, product=replace(exposure.product, is_simulated=False))
    HeasoftImager(Calibration(None, None), BatImaging(), tmp_path)(exposure)

    counts = fits.getdata(calls["batfftimage"]["infile"])
    assert counts.max() < 5
    assert counts.sum() == pytest.approx(525, abs=5 * np.sqrt(525))
    assert ("batdetmask" in calls) == has_bat
    assert calls["batcelldetect"]["distfile"] == ("CALDB" if has_bat else "NONE")
    if "://" in caldb:
        failing.add("batdetmask")
        with pytest.raises(PassingError, match="local copy"):
            HeasoftImager(Calibration(None, None), BatImaging(), tmp_path)(exposure)
