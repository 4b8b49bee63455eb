"""The cases of `bat_cases.py`, from their files to counterparts."""

import gzip
import runpy
from functools import partialmethod
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from magnetrawl.bat import (
    Archive,
    Calibration,
    NativeImager,
    add_peak_probabilities,
    choose_counterparts,
    image_triggers,
)
from magnetrawl.config import BatImaging, Counterparts, Systematics
from magnetrawl.sky import directions_of, separation_deg
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import BAT_IMAGES, DAY_PEAKS
from magnetrawl.timing import met_from_utc
from tests.support.bat import triggers_at
from tests.support.bat_scene import DAY

MAGNETARS = read_magnetars()


@pytest.fixture(scope="module")
def cases(real_data):
    return SimpleNamespace(**runpy.run_path(str(real_data.parent / "cases/bat_cases.py")))


def followed_up(config):
    """The images, and every peak with a p_src above 0.5 by trigger."""
    table, bat, settings = pd.read_csv(config["triggers"], parse_dates=["trigtime"]), config["bat"], BatImaging()
    met = [met_from_utc(time.tz_localize("UTC").to_pydatetime()) for time in table["trigtime"]]
    triggers = triggers_at(met, table["duration"], bat_snr=10, ra_max=table["ra"], dec_max=table["dec"])
    archive = Archive.around(bat["archive"], DAY)
    imager = NativeImager(Calibration.find(bat["aperture"], bat["teldef"], archive), settings)
    made = image_triggers(triggers, archive, imager, settings, seed=0)
    images, peaks = BAT_IMAGES.to_frame(made.images), DAY_PEAKS.to_frame(made.peaks)
    peaks = add_peak_probabilities(
        peaks, images, triggers.assign(area90_deg2=np.nan), MAGNETARS, Counterparts(), Systematics()
    )
    counterparts = choose_counterparts(peaks, MAGNETARS, Counterparts()).set_index("trigger_id")
    return images.set_index("trigger_id"), counterparts[counterparts["psource"] > 0.5]


@pytest.fixture(scope="module")
def clean(cases, tmp_path_factory):
    return followed_up(cases.clean(tmp_path_factory.mktemp("clean")))[1]


def assert_as_clean(counterparts, clean):
    print(f"SNRs over those of the clean case: {list((counterparts['snr'] / clean['snr']).round(3))}")
    assert list(counterparts.index) == list(clean.index)
    assert list(counterparts["snr"]) == pytest.approx(list(clean["snr"]), rel=0.05)
    assert (separation_deg(directions_of(counterparts), directions_of(clean)) < clean["error_radius_deg"]).all()


def test_the_control(clean):
    assert list(clean["snr"][:2]) == pytest.approx([10.3, 6.8], abs=0.05)
    assert len(clean) == 4
    # A noise peak of SNR 6.5 shares the image of the third burst, whose SNR is 20.
    print(clean[["snr", "passoc", "passoc_odds"]])
    assert clean["passoc"]["t2"] < 0.7
    assert clean["passoc_odds"]["t2"] > 0.99


@pytest.mark.parametrize("case", ["shower", "failed_trigger"])
def test_cases_that_are_as_clean(cases, clean, tmp_path, monkeypatch, case):
    # Astropy would spend seconds on the tightest compression.
    monkeypatch.setattr(gzip.GzipFile, "__init__", partialmethod(gzip.GzipFile.__init__, compresslevel=1))
    images, counterparts = followed_up(getattr(cases, case)(tmp_path))
    assert images["reason"].isna().all()
    assert_as_clean(counterparts, clean)


def test_one_detector_that_fires_30_times_inside_the_burst(cases, clean, tmp_path):
    firings = [
        cases.rows(np.linspace(start_s, start_s + length_s, 30).round(4), detector, 20.0)
        for start_s, length_s, detector in ((2.001, 0.014, 5000), (4.001, 0.06, 9000))
    ]
    assert_as_clean(followed_up(cases.write(tmp_path, np.vstack([cases.events(), *firings])))[1], clean)


def test_a_gap_in_the_events_is_lost_exposure(cases, clean, tmp_path):
    images, counterparts = followed_up(cases.event_gap(tmp_path))
    assert all("gap of 4.75 s in the events" in reason for reason in images["reason"][["t1", "t2"]])
    assert images["exposure_s"]["t3"] == pytest.approx(0.25, abs=0.001)
    assert list(counterparts.index) == ["t0", "t3"]
    assert_as_clean(counterparts[:1], clean[:1])
    assert separation_deg(directions_of(counterparts)[1], directions_of(clean)[3]) < 0.05
