"""Simulate a small BAT observation, and image it without the workflow."""

from contextlib import nullcontext
from datetime import date
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat import Archive, Calibration, NativeImager, heasoft_imager, image_triggers
from magnetrawl.bat.files._products import TICK_S, Events, counts_of
from magnetrawl.config import BatImaging
from magnetrawl.simulate._bat_writers import Observation, write_calibration
from magnetrawl.simulate._swift import Photons, Swift, pointing_near
from magnetrawl.sky import unit_vector
from magnetrawl.tables import BAT_IMAGES, DAY_PEAKS
from magnetrawl.timing import Intervals, day_span_met
from tests.support.bat import triggers_at

DAY = date(2021, 6, 22)
NOON_MET = day_span_met(DAY)[0] + 43200.0
SOURCE = unit_vector(293.7333, 21.8967)
SWIFT = Swift(seed=0)


def imaged(folder, met, duration_s, back_end="native", **changes):
    archive, chosen = Archive.around(folder, DAY), BatImaging(**changes)
    calibration = Calibration.find(None, None, archive)
    is_native = back_end == "native"
    with nullcontext(NativeImager(calibration, chosen)) if is_native else heasoft_imager(calibration, chosen) as imager:
        result = image_triggers(triggers_at(met, duration_s, bat_snr=10.0), archive, imager, chosen, seed=0)
    return BAT_IMAGES.to_frame(result.images), DAY_PEAKS.to_frame(result.peaks)


def highest_peaks(peaks):
    """Return the highest-SNR peak of each image."""
    return peaks.loc[peaks.groupby("image_id")["snr"].idxmax()]


class Scene:
    """Twenty seconds of one observation, with a burst from SOURCE every four."""

    def __init__(self, folder, off_axis_deg=20, seed=0):
        rng = np.random.default_rng(seed)
        self.folder, self.span, self.met = folder, (NOON_MET - 10, NOON_MET + 10), NOON_MET + np.arange(-8, 9, 4)
        self.attitude = pointing_near(SOURCE, off_axis_deg, rng)
        bursts = [
            SWIFT.burst(SOURCE, self.attitude, met=met, t90_s=0.05, fluence_erg_cm2=1e-7, epeak_kev=30, rng=rng)
            for met in self.met
        ]
        self.photons = Photons.joined([*bursts, SWIFT.background(*self.span, rng)], *self.span)
        self.observation = Observation(folder, 1, NOON_MET)
        self.observation.write_pointing(*self.span, self.attitude, SWIFT)
        write_calibration(folder, SWIFT)

    def write_events(self, **options):
        return self.observation.write_events(*self.span, self.photons, **options)

    def write_scaled_map(self):
        span = NOON_MET - 0.05, NOON_MET + 0.05
        return self.observation.write_scaled_map(*span, Photons.joined([self.photons], *span))


def events_of(*parts, span_s=(0, 1)):
    """Return events as if read from a file. Each part is a pair of arrays, of times and of pixels."""
    time_s, pixel = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(time_s)
    time_s, pixel = (np.floor(time_s[order] / TICK_S) + 0.5) * TICK_S, pixel[order]
    return Events(Path("events"), Intervals.of(*span_s), 0, True, counts_of(pixel), Intervals.of(), time_s, pixel)


def sky_background(rng, span_s=(0, 1)):
    photons = SWIFT.background(*span_s, rng)
    return photons.met, photons.pixel


def lit_pixels(count, imx, rng):
    """Return the pixels that about `count` photons hit, from a source at `imx` along the camera's long axis.

    At an `imx` of 1.6, a tenth of the detector plane is coded.
    """
    direction, attitude = np.array([1, imx, 0]) / np.hypot(1, imx), Rotation.identity()
    per_cm2 = 20 * count / len(SWIFT.traced(direction, attitude, 20, rng))
    return SWIFT.traced(direction, attitude, per_cm2, rng)


def pulse(rate_hz, width_s, imx, rng, *, is_square):
    """A burst at 0.5 s with this peak rate. A Gaussian one has this full width at half its height."""
    pixel = lit_pixels(rate_hz * width_s, imx, rng)
    offset = rng.uniform(-0.5, 0.5, len(pixel)) if is_square else rng.normal(0, 1 / 2.355, len(pixel))
    return 0.5 + width_s * offset, pixel


def shower(count, start_s, ticks, rng):
    return start_s + TICK_S * (rng.integers(ticks, size=count) + 0.5), rng.choice(np.flatnonzero(SWIFT.working), count)
