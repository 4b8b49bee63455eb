"""Measure BAT's image noise against HEASoft's, what the event cleaning removes, and the effect of a wrong attitude."""

import runpy

import numpy as np
import pytest

from magnetrawl.bat import Archive, Calibration, NativeImager, image_triggers
from magnetrawl.bat.files._gaps import find_gaps
from magnetrawl.bat.files._products import TICK_S
from magnetrawl.bat.imaging._cleaning import cleaned_counts, in_showers
from magnetrawl.config import BatImaging, Counterparts
from magnetrawl.simulate._swift import Photons
from magnetrawl.timing import Intervals
from tests.support.bat import reference_archive, triggers_at
from tests.support.bat_scene import SOURCE, SWIFT, Scene, events_of, imaged, pulse, shower, sky_background
from tests.support.workflow import Workflow

HEASOFTS_NOISE_PEAKS = [24.7, 5.6, 0.3]


def test_noise_peaks_are_as_many_as_heasofts(real_data, tmp_path):
    bursts = reference_archive(real_data, tmp_path)[:4]
    between_met = np.add.outer(bursts["met"].to_numpy(), 0.4 + 0.1 * np.arange(8)).ravel()
    triggers = triggers_at(between_met, 0.064, bat_snr=10.0)
    archive, settings = Archive.around(tmp_path, triggers["trigtime"][0].date()), BatImaging()
    made = image_triggers(triggers, archive, NativeImager(Calibration.find(None, None, archive), settings), settings, 0)
    images = sum("n_peaks" in image for image in made.images)
    per_image = [sum(peak["snr"] > level for peak in made.peaks) / images for level in (4, 5, 6)]
    print(f"\nnoise peaks above SNR 4, 5 and 6 in each of {images} empty images: {np.round(per_image, 1)}")
    assert images >= 24
    assert per_image == pytest.approx(HEASOFTS_NOISE_PEAKS, rel=0.15, abs=0.4)


def test_bright_bursts_survive_the_cleaning():
    rng, settings, lost = np.random.default_rng(1), BatImaging(), []
    for _ in range(1000):
        rate_hz, width_s = 10 ** rng.uniform([4, -3], [6, -1])
        burst = pulse(rate_hz, width_s, rng.uniform(0, 1.76), rng, is_square=rng.uniform() < 0.5)
        events, live = events_of(burst, sky_background(rng, (0.3, 0.7))), Intervals.of(0.5 - width_s, 0.5 + width_s)
        counts = events.counts_in(live)
        lost.append(np.abs(cleaned_counts(events, live, SWIFT.working, settings) - counts).sum() / counts.sum())
    print(f"\n{np.count_nonzero(lost)} of {len(lost)} bursts lose any counts, and at most {max(lost):.1%}")
    assert np.mean(np.array(lost) > 0.05) < 0.01


def test_empty_sky_survives_the_cleaning():
    rng, settings, span_s = np.random.default_rng(2), BatImaging(), (0, 1000)
    events = events_of(sky_background(rng, span_s), span_s=span_s)
    images = [Intervals.of(second, second + 10 ** rng.uniform(-2.5, 0)) for second in range(1000)]
    changed = sum(
        (cleaned_counts(events, live, SWIFT.working, settings) != events.counts_in(live)).any() for live in images
    )
    gaps = find_gaps(events.time_s, events.live, settings)
    print(f"\nin 1,000 s of empty sky: {changed} of {len(images)} images changed, and {len(gaps)} gaps")
    assert changed < 0.02 * len(images)
    assert not len(gaps)


@pytest.mark.parametrize("ticks", [1, 2, 3, 5])
def test_showers_of_every_size_are_removed(ticks):
    rng, removed = np.random.default_rng(ticks), {}
    for count in (10, 20, 30, 50, 300, 3000):
        fractions = []
        for _ in range(200):
            time_s = events_of(shower(count, 0.5, ticks, rng), sky_background(rng, (0.49, 0.51))).time_s
            fractions.append(in_showers(time_s, BatImaging())[(time_s > 0.5) & (time_s < 0.5 + ticks * TICK_S)].mean())
        removed[count] = round(float(np.mean(fractions)), 2)
    print(f"\nfraction removed of showers in {ticks} ticks, by their number of events: {removed}")
    if ticks <= BatImaging().max_shower_ticks:
        assert min(removed[count] for count in (50, 300, 3000)) > 0.95


@pytest.mark.parametrize("error_arcmin", [0, 5, 8, 20, 60])
def test_a_lost_star_lock_makes_no_significant_candidate(real_data, tmp_path, monkeypatch, error_arcmin):
    monkeypatch.syspath_prepend(real_data.parent / "cases")
    case = runpy.run_path(str(real_data.parent / "cases/burst_cases.py"))["lost_star_lock"]
    workflow = Workflow(tmp_path / "run")
    workflow.run("sources", **case(tmp_path / "case", error_arcmin) | {"results": "out"})
    candidates, bursts = workflow.table("candidates"), workflow.table("sources/bursts")
    print(f"\n{error_arcmin}′:", bursts[["association", "bat_attitude", "bat_attitude_note"]].to_string())
    print(candidates[["false_alarm_probability", "statistical_false_alarm", "could_be", "ruled_out"]].to_string())
    assert (candidates["false_alarm_probability"] >= 0.05).all()
    assert candidates["could_be"].str.match(r"SGR 000.*error of Swift's attitude").all()
    assert not candidates["ruled_out"].str.contains("SGR").any()
    if not error_arcmin:
        assert candidates.empty
        assert list(bursts["bat_attitude"]) == ["confirmed"] * 4
    elif error_arcmin >= 20:
        assert list(bursts["bat_attitude"]) == ["displaced"] * 4


@pytest.mark.parametrize("off_axis_deg", [0, 20, 40, 50])
def test_a_bright_burst_makes_no_second_peak_that_would_pass_for_a_source(tmp_path, off_axis_deg):
    scene, rng = Scene(tmp_path, off_axis_deg), np.random.default_rng(off_axis_deg)
    shape = {"t90_s": 0.05, "epeak_kev": 30, "rng": rng}
    bursts = [
        SWIFT.burst(SOURCE, scene.attitude, met=met, fluence_erg_cm2=fluence, **shape)
        for met, fluence in zip(scene.met, np.geomspace(3e-8, 1e-5, len(scene.met)), strict=True)
    ]
    scene.photons = Photons.joined([*bursts, SWIFT.background(*scene.span, rng)], *scene.span)
    scene.write_events()
    by_image = imaged(tmp_path, scene.met, 0.05)[1].groupby("image_id")["snr"]
    print(f"\nSNRs {by_image.nth(0).round().tolist()}, and of the next peak {by_image.nth(1).round(1).tolist()}")
    assert by_image.max().max() > Counterparts().astrometry_snr
    assert (by_image.nth(1) < Counterparts().astrometry_snr).all()
