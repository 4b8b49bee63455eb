"""A wrong attitude of Swift, from its flags and the peaks to the names and the candidates."""

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from hypothesis import given, settings, strategies as st
from scipy.spatial.transform import Rotation

from magnetrawl import InputError
from magnetrawl.bat import Attitude, check_attitudes
from magnetrawl.config import BatImaging, Candidates, Counterparts
from magnetrawl.sky import ra_dec_deg, unit_vector
from magnetrawl.sources.candidates._minimum_false_alarm import with_minimum_false_alarm
from magnetrawl.tables import BAT_IMAGES, BAT_PEAKS
from tests.bat.test_exposures import dump, followed_up
from tests.support.population import KNOWN, PLACES, associated, candidates_of, episode, joined

SGR, SCO_X1, EMPTY_SKY = "SGR 1935+2154", unit_vector(244.9795, -15.6403), unit_vector(30, -40)
GOOD, OFF_TARGET, UNSETTLED, IN_SAA, SAFEHOLD = 0b1100_0000, 0b0100_0000, 0b1000_0000, 0b1110_0000, 0b1101_0000


def moved(direction, arcmin, bearing=0.0):
    axis = np.cross(direction, [0, 0, 1])
    axis = Rotation.from_rotvec(bearing * direction).apply(axis / np.linalg.norm(axis))
    return Rotation.from_rotvec(np.radians(arcmin / 60) * axis).apply(direction)


def peak_at(direction, snr=12.0, psource=0.99):
    ra, dec = map(float, ra_dec_deg(direction))
    return {"ra": ra, "dec": dec, "snr": snr, "psource": psource, "error_radius_deg": 0.182 * snr**-0.7}


def checked(*peaks_of_images, **columns):
    """One image for each list of peaks, a second apart and with one attitude."""
    names = [f"t{k}/0" for k in range(len(peaks_of_images))]
    images = pd.DataFrame({"image_id": names, "on_time": True, "start_met": np.arange(len(names))})
    images = BAT_IMAGES.completed(images.assign(**{"quaternion": [[0, 0, 0, 1.0]] * len(names)} | columns))
    peaks = [
        peak | {"image_id": name, "on_time": True}
        for name, peaks in zip(names, peaks_of_images, strict=True)
        for peak in peaks
    ]
    images = check_attitudes(images, BAT_PEAKS.completed(peaks), KNOWN.bursters, KNOWN.everything, Counterparts())
    return images.fillna({"attitude_check": "untested"})


def with_flags(path, target, flags, form="8X"):
    with fits.open(path) as hdus:
        time_s = hdus["ATTITUDE"].data["TIME"]
        values = np.resize(np.uint8(flags), len(time_s))
        values = values if form == "B" else np.unpackbits(values[:, None], axis=1)[:, : int(form[0])]
        columns = [fits.Column("TIME", "D", array=time_s), fits.Column("FLAGS", form, array=values)]
        fits.HDUList([*hdus, fits.BinTableHDU.from_columns(columns, name="ACS_DATA")]).writeto(target)
    return time_s


@pytest.mark.parametrize("form", ["8X", "B"])
def test_flags_beside_a_real_attitude(real_data, tmp_path, form):
    path, imaging = real_data / "bat/imaging/F646018360_attitude.fits.gz", BatImaging()
    time_s = with_flags(path, tmp_path / "sat.fits", [GOOD, OFF_TARGET, UNSETTLED, IN_SAA, SAFEHOLD], form)
    attitude = Attitude.read(tmp_path / "sat.fits")
    answers = [attitude.is_flagged(start_s + 0.01, start_s + 0.02, imaging) for start_s in time_s[2025:2030]]
    assert answers == [False, True, True, False, True]
    assert attitude.is_flagged(time_s[2025] + 0.01, time_s[2026] + 0.01, imaging)
    assert attitude.is_flagged(time_s[-1] + 100, time_s[-1] + 101, imaging) is None
    assert Attitude.read(path).is_flagged(time_s[2025], time_s[2026], imaging) is None

    with_flags(path, tmp_path / "short.fits", [GOOD], "2X")
    with pytest.raises(InputError, match="FLAGS"):
        Attitude.read(tmp_path / "short.fits")


@pytest.mark.parametrize("kind", ["pat", "uat"])
def test_an_image_takes_the_flags_of_any_attitude_file_of_its_observation(tmp_path, kind):
    dump(tmp_path, 1, -1, 1)
    (path,) = tmp_path.rglob("*sat.fits.gz")
    with_flags(path, path.with_name(path.name.replace("sat", kind)), [SAFEHOLD])
    assert list(followed_up(tmp_path, [0])[0]["attitude_flagged"]) == [True]


def test_known_sources_test_the_attitude():
    burst, noise = peak_at(EMPTY_SKY), peak_at(moved(PLACES[SGR], 20), 5, 0.2)
    cases = [
        ([], "untested"),
        ([burst, noise], "untested"),
        ([peak_at(PLACES[SGR])], "confirmed"),
        ([burst, peak_at(SCO_X1, 9, 0)], "confirmed"),
        ([peak_at(moved(PLACES[SGR], 20))], "displaced"),
        ([burst, peak_at(moved(SCO_X1, 20), 9, 0)], "displaced"),
        ([burst, peak_at(moved(SCO_X1, 300), 9, 0)], "displaced"),
    ]
    images = checked(*(peaks for peaks, _ in cases), start_met=1e4 * np.arange(len(cases)))
    assert list(images["attitude_check"]) == [verdict for _, verdict in cases]
    assert f"20 arcmin from {SGR}" in images["attitude_note"][4]
    assert "20 arcmin from Sco X-1" in images["attitude_note"][5]
    assert checked().empty


def test_a_check_applies_to_its_whole_pointing_and_a_known_source_overrules_the_flags():
    images = [peak_at(moved(PLACES[SGR], 20))], [peak_at(EMPTY_SKY)]
    assert list(checked(*images)["attitude_check"]) == ["displaced"] * 2
    turned = list(Rotation.from_euler("y", [[0], [30]], degrees=True).as_quat())
    assert list(checked(*images, quaternion=turned)["attitude_check"]) == ["displaced", "untested"]
    flagged = checked([peak_at(PLACES[SGR])], [peak_at(EMPTY_SKY)], attitude_flagged=True)
    assert list(flagged["attitude_check"]) == ["confirmed", "flagged"]


def floored(direction, attitude=None, span_s=0):
    row = {"channel": "bat_image", "false_alarm_probability": 1e-9, "radius90_deg": 0.03}
    return with_minimum_false_alarm(
        row | peak_at(direction) | {"bat_attitude": attitude, "span_s": span_s}, KNOWN, Candidates()
    )


@settings(max_examples=30)
@given(st.sampled_from(list(PLACES)), st.floats(0, 72), st.floats(0, 6.3), st.sampled_from([0, 1e7]))
def test_a_position_near_a_burster_is_never_highly_significant(name, arcmin, bearing, span_s):
    row = floored(moved(PLACES[name], arcmin, bearing), "confirmed", span_s)
    assert (row["false_alarm_probability"], row["position_in_doubt"]) == (0.5, True)
    assert row["nearby_source_deg"] <= arcmin / 60 + 1e-6


def test_each_minimum_false_alarm_probability():
    crab = unit_vector(83.633, 22.015)
    beside = moved(crab, 40)
    rows = [floored(EMPTY_SKY), floored(EMPTY_SKY, span_s=1e6), floored(EMPTY_SKY, "flagged")]
    rows += [floored(beside), floored(beside, "confirmed"), floored(beside, span_s=1e6)]
    assert [row["false_alarm_probability"] for row in rows] == [0.01, 0.001, 0.5, 0.5, 0.01, 0.001]
    assert {row["statistical_false_alarm"] for row in rows} == {1e-9}

    # The demo's unknown BAT source must stay a candidate under 0.05.
    assert floored(unit_vector(150.5, -55))["false_alarm_probability"] == 0.01


def test_a_displaced_position_takes_no_name_from_its_storm_and_is_no_significant_candidate():
    right, wrong = peak_at(PLACES[SGR]), peak_at(moved(PLACES[SGR], 20))
    images = checked([right], [wrong], [wrong], start_met=[0, 1e4, 1e4])
    counterparts = pd.DataFrame([right, wrong, wrong]).join(images[["attitude_check", "attitude_note"]])
    storm = joined(episode("2020-01-01", right["ra"], right["dec"], 6))
    bursts, subclusters, locator = associated(storm, counterparts=counterparts.assign(trigger_id=["t0", "t3", "t4"]))
    assert set(bursts["association"]) == {SGR}
    assert list(bursts["bat_attitude"].dropna()) == ["confirmed", "displaced", "displaced"]

    candidate = candidates_of(bursts, subclusters, locator, scrambles=10).candidates.squeeze()
    assert (candidate["false_alarm_probability"], candidate["nearby_source"]) == (0.5, SGR)
    assert f"{SGR}, 0.33° away, moved by an error of Swift's attitude" in candidate["could_be"]
    assert SGR not in candidate["ruled_out"]
