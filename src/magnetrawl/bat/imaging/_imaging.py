"""Image a day's triggers, and make the background images that measure noise peaks (paper Sec. 4.2 and 4.3).

An on-time image is made at a GBM trigger's time, and a background image at an unrelated time. Images are made from
event files and from scaled maps (each detector's counts, summed on board). `bat_snr` is a trigger's SNR in BAT's count
rates, and p_bat the probability that those rates show the burst.
"""

import logging
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files import Archive, AuxiliaryFiles, BatFile, Reader
from magnetrawl.bat.imaging._background import Draw, background_files, draw_background
from magnetrawl.bat.imaging._exposures import Exposures
from magnetrawl.bat.imaging._imager import Exposure, Imager
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.files import BadFiles
from magnetrawl.sky import ra_dec_deg, separation_deg
from magnetrawl.stats import generator
from magnetrawl.timing import Intervals

_PRODUCTS = ("events", "scaled_map")
_CLEAR_OF_TRIGGERS_S = 1
"""A background image keeps at least this far from every burst."""

log = logging.getLogger(__name__)


def error_radius_deg(snr: np.ndarray) -> np.ndarray:
    """Return the 90% error radius of a peak with this SNR, from the BAT team's formula."""
    return 10.92 / 60 * snr**-0.7


class Images(NamedTuple):
    """The result of one day's imaging: the rows of the tables of images and peaks, and the files that were read."""

    images: list[dict[str, Any]]
    peaks: list[dict[str, Any]]
    files: set[str]
    """The names of the files that were opened."""
    bad_files: BadFiles


class _Trigger(NamedTuple):
    """A GBM trigger to image, with the centre and the duration of its burst."""

    trigger_id: str
    met: float
    duration_s: float

    @property
    def interval_met(self) -> Intervals:
        """The interval to image, on Fermi's clock."""
        return Intervals.of(self.met - self.duration_s / 2, self.met + self.duration_s / 2)


class DayImaging:
    """The imaging of one day's triggers, which accumulates in `result`.

    An error affects only one image, whose row in the table of images gives the reason.
    """

    def __init__(
        self, archive: Archive, imager: Imager, imaged: Intervals, bursts: Intervals, settings: BatImaging, seed: int
    ) -> None:
        self._archive, self._imager, self._settings, self._seed = archive, imager, settings, seed
        # The reader records which files were opened and which failed. The auxiliary files give Swift's attitude, the
        # working detectors and the clock correction. An exposure is the data for one image.
        read = Reader()
        self._auxiliary_files = AuxiliaryFiles(archive, read, settings)
        self._exposures = Exposures(read, self._auxiliary_files, imaged, bursts.padded(_CLEAR_OF_TRIGGERS_S), settings)
        self._draws: dict[tuple[str, str], list[Draw]] = {}
        self.result = Images([], [], read.opened, read.bad_files)

    def _record(self, trigger_id: str, file: BatFile | None, **columns: Any) -> dict[str, Any]:
        """Add a row with the trigger's next `image_id` to the table of images, and return the row."""
        number = sum(image["trigger_id"] == trigger_id for image in self.result.images)
        row = {"image_id": f"{trigger_id}/{number}", "trigger_id": trigger_id, "imager": self._imager.name} | columns
        self.result.images.append(row | ({"product": file.kind, "file": file.path.name} if file else {}))
        return self.result.images[-1]

    def _image(
        self, trigger_id: str, file: BatFile, exposure: Exposure, on_time_attitude: Rotation | None = None
    ) -> None:
        """Image an exposure, and record the image and its peaks.

        For a background image, `on_time_attitude` is Swift's attitude at the trigger. The peaks are projected onto the
        sky with it, so that their offsets from the GBM position are comparable with those of on-time peaks.
        """
        peaks = self._imager(exposure)
        rotation = Rotation.identity() if on_time_attitude is None else on_time_attitude * exposure.attitude.inv()
        ra, dec = ra_dec_deg(peaks.directions @ rotation.as_matrix().T)
        image = self._record(
            trigger_id,
            file,
            on_time=on_time_attitude is None,
            start_met=exposure.start_s + exposure.product.clock_offset_s,
            exposure_s=exposure.live_s,
            n_peaks=len(ra),
            quaternion=exposure.attitude.as_quat(),
            attitude_flagged=exposure.attitude_flagged,
        )
        columns = {"ra": ra, "dec": dec, "snr": peaks.snr, "partial_coding": peaks.partial_coding}
        table = pd.DataFrame(columns).assign(
            error_radius_deg=error_radius_deg(peaks.snr),
            # BAT points along the spacecraft's x axis.
            off_axis_deg=separation_deg(peaks.directions, exposure.attitude.apply([1, 0, 0])),
        )
        of_image = {name: image[name] for name in ("image_id", "trigger_id", "on_time", "product", "exposure_s")}
        self.result.peaks.extend(
            of_image | peak for peak in table.sort_values("snr", ascending=False).to_dict("records")
        )

    def _files_near(self, trigger: _Trigger, *kinds: str) -> list[BatFile]:
        """List the files of these kinds that may cover a trigger."""
        span_met = trigger.met - trigger.duration_s, trigger.met + trigger.duration_s
        return [file for file in self._archive.of_kind(*kinds) if file.near(*span_met)]

    def plan(self, trigger: _Trigger) -> None:
        """Draw a trigger's background files in advance, so that each file is read only once for all triggers."""
        # A background image is as long as its on-time image, which for a scaled map is the map's whole length.
        longest_s = {"events": trigger.duration_s if self._files_near(trigger, "events") else 0, "scaled_map": 0}
        for file in self._files_near(trigger, "scaled_map"):
            with self.result.bad_files.noting(file.path):
                for scaled_map in self._exposures.maps(file, trigger.interval_met):
                    longest_s["scaled_map"] = max(longest_s["scaled_map"], scaled_map.live.total_s)
        others = background_files(self._archive, trigger.met, self._files_near(trigger, *_PRODUCTS), self._settings)
        for kind in (kind for kind in _PRODUCTS if longest_s[kind]):
            rng = generator(self._seed, "bat background", trigger.trigger_id, kind)
            # A draw is one attempt at a background image. Reserving it keeps its events in memory when its file is
            # read.
            draws = draw_background(others, longest_s[kind], self._auxiliary_files, self._settings, rng)
            self._exposures.reserve(draws)
            self._draws[trigger.trigger_id, kind] = draws

    def _image_background(self, trigger_id: str, kind: str, on_time: Exposure) -> None:
        """Make the background images for one on-time image, until there are enough or the draws run out."""
        remaining = self._settings.background_images
        for draw in self._draws[trigger_id, kind]:
            try:
                exposure = self._exposures.at_random(draw, on_time.live_s)
                self._image(trigger_id, draw.file, exposure, on_time_attitude=on_time.attitude)
            except InputError as error:
                self._record(trigger_id, draw.file, on_time=False, reason=str(error))
            else:
                if not (remaining := remaining - 1):
                    return

    def _record_error(self, trigger_id: str, file: BatFile, error: InputError) -> None:
        """Log why a file gave no on-time image, and record that reason in the table of images."""
        log.warning("%s has no BAT image: %s", trigger_id, error)
        self._record(trigger_id, file, on_time=True, reason=str(error))

    def _image_best(self, trigger: _Trigger, kind: str) -> None:
        """Image a trigger in the most sensitive file of one kind, and make the background images.

        Files of one kind that cover the same trigger contain the same photons, so only one of them is imaged.
        """
        exposures = {}
        for file in self._files_near(trigger, kind):
            try:
                if exposure := self._exposures.at_trigger(file, trigger.interval_met):
                    exposures[file] = exposure
            except InputError as error:
                self._record_error(trigger.trigger_id, file, error)

        burst_met = trigger.interval_met
        relative_snr = {file: self._exposures.relative_snr(each.product, burst_met) for file, each in exposures.items()}
        used = None
        for file in sorted(exposures, key=lambda file: -relative_snr[file]):
            if used:
                reason = f"the same time is imaged from {used.path.name}"
                self._record(trigger.trigger_id, file, on_time=True, reason=reason)
                continue
            try:
                self._image(trigger.trigger_id, file, exposures[file])
            except InputError as error:
                self._record_error(trigger.trigger_id, file, error)
            else:
                used = file
        if used:
            self._image_background(trigger.trigger_id, kind, exposures[used])

    def follow_up(self, trigger: _Trigger) -> None:
        """Image a trigger in event data and in scaled maps. Call `plan` for all of the day's triggers first."""
        rows_before = len(self.result.images)
        for kind in _PRODUCTS:
            self._image_best(trigger, kind)
        if len(self.result.images) == rows_before:
            # `undated` has a message for each file whose times are unknown, and which may thus have covered the
            # trigger.
            reasons = ["no event data or scaled map", *self._archive.undated(*_PRODUCTS)]
            self._record(trigger.trigger_id, None, on_time=True, reason="; ".join(reasons))


def image_triggers(triggers: pd.DataFrame, archive: Archive, imager: Imager, settings: BatImaging, seed: int) -> Images:
    """Image the triggers of one day whose `bat_snr` reaches `min_rate_snr`, and make their background images.

    The cut on p_bat is applied later, by `select_images`, because p_bat depends on all days of the run.

    Parameters
    ----------
    triggers
        The day's triggers, with `trigger_id`, `met`, `duration`, `pe_duration` and `bat_snr`.
    archive
        The BAT files around that day.
    imager
        The native or the HEASoft imager.
    settings
        The imaging settings.
    seed
        The run's random seed, from which the background times are drawn.

    Returns
    -------
    Images
        The rows of the tables of images and peaks, the files that were opened, and the unreadable files.
    """
    # `pe_duration` is the refined duration from the parameter estimation, and `duration` is that from the search.
    duration_s = triggers["pe_duration"].fillna(triggers["duration"]).fillna(settings.default_duration_s)
    bursts = Intervals.of(triggers["met"] - duration_s, triggers["met"] + duration_s)
    chosen = [
        _Trigger(triggers.at[row, "trigger_id"], triggers.at[row, "met"], duration_s[row])
        for row in triggers.index[triggers["bat_snr"] >= settings.min_rate_snr]
    ]
    imaged = reduce(or_, (trigger.interval_met for trigger in chosen), Intervals.of())
    imaging = DayImaging(archive, imager, imaged, bursts, settings, seed)
    for trigger in chosen:
        imaging.plan(trigger)
    for trigger in chosen:
        imaging.follow_up(trigger)
    return imaging.result
