"""Imaging a day's triggers, and the shifted times that measure chance peaks (paper Sec. 4.2 and 4.3)."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from magnetrawl._errors import InputError
from magnetrawl._intervals import Intervals
from magnetrawl._inventory import BadFiles
from magnetrawl._seeds import generator
from magnetrawl._sky import ra_dec_deg, separation_deg
from magnetrawl.bat._archive import Archive, BatFile
from magnetrawl.bat._attitude import Attitude
from magnetrawl.bat._detectors import read_working, working_from_counts
from magnetrawl.bat._imager import Exposure, Imager
from magnetrawl.bat._products import Events, ScaledMap, read_scaled_maps
from magnetrawl.config._bat import BatImaging

_DAY_S = 86400
_TRIES_PER_BACKGROUND_IMAGE = 4
_CLEAR_OF_TRIGGERS_S = 1
_Content = TypeVar("_Content")

log = logging.getLogger(__name__)


def error_radius_deg(snr: np.ndarray) -> np.ndarray:
    """The BAT team's 90% radius."""
    return 10.92 / 60 * snr**-0.7


@dataclass
class Images:
    images: list[dict[str, Any]] = field(default_factory=list)
    peaks: list[dict[str, Any]] = field(default_factory=list)
    files: set[str] = field(default_factory=set)
    """The names of those that were opened."""
    bad_files: BadFiles = field(default_factory=BadFiles)


class _Observations:
    """Reads what an image needs from the archive."""

    def __init__(self, archive: Archive, settings: BatImaging, result: Images) -> None:
        self._archive, self._settings, self._result = archive, settings, result
        self._attitude = cache(partial(self._open, Attitude.read))
        self.events = lru_cache(2)(partial(self._open, partial(Events.read, band_kev=settings.band_kev)))

    def _open(self, read: Callable[[Path], _Content], path: Path) -> _Content:
        self._result.files.add(path.name)
        try:
            return read(path)
        except InputError as error:
            self._result.bad_files.note(path, error)
            raise InputError(path.name, error.args[1]) from error

    def _near(self, kind: str, file: BatFile, time_s: float) -> list[BatFile]:
        """Those of the file's own observation first. Then others, because an event dump may have none."""
        files = self._archive.of_kind(kind)
        files = [each for each in files if each.observation == file.observation or each.near(time_s, time_s, _DAY_S)]

        def distance_s(each: BatFile) -> float:
            return max(each.span_s[0] - time_s, time_s - each.span_s[1], 0) if each.span_s else np.inf

        return sorted(files, key=lambda each: (each.observation != file.observation, distance_s(each)))

    def _steady(self, file: BatFile, start_s: float, stop_s: float) -> tuple[Rotation, Path]:
        faults = []
        for attitude in self._near("attitude", file, start_s):
            try:
                return self._attitude(attitude.path).steady(start_s, stop_s, self._settings), attitude.path
            except InputError as error:
                faults.append(error)
        raise faults[0] if faults else InputError(file.path, "no attitude file goes with it")

    def _working(self, file: BatFile, product: Events | ScaledMap, time_s: float) -> np.ndarray:
        counts = product.counts()
        if maps := self._near("detector_map", file, time_s):
            own = [each for each in maps if each.observation == maps[0].observation]
            flags = [self._open(partial(read_working, time_s=time_s), each.path) for each in own]
            working = np.all(flags, axis=0) & np.isfinite(counts)
        else:
            working = working_from_counts(file.path, counts)
        if not working.any():
            raise InputError(file.path, "no detector was working")
        return working

    def exposure(self, file: BatFile, product: Events | ScaledMap, start_s: float, stop_s: float) -> Exposure:
        live = product.live & Intervals.of(start_s, stop_s)
        if not len(live):
            raise InputError(file.path, "the interval lies outside the good times")
        start_s, stop_s = live.starts[0], live.stops[-1]
        attitude, attitude_path = self._steady(file, start_s, stop_s)
        return Exposure(product, start_s, stop_s, self._working(file, product, start_s), attitude, attitude_path)

    def at_trigger(self, file: BatFile, met: float, duration_s: float) -> Exposure | None:
        """None if the file is of another time."""
        products = [self.events(file.path)] if file.kind == "events" else self._open(read_scaled_maps, file.path)
        for product in products:
            start_s, stop_s = met - product.clock_offset_s + np.array([-0.5, 0.5]) * duration_s
            if isinstance(product, Events):
                assert file.span_s
                if file.span_s[0] < stop_s and start_s < file.span_s[1]:
                    return self.exposure(file, product, start_s, stop_s)
            elif len(product.live & Intervals.of(start_s, stop_s).padded(self._settings.max_map_delay_s)):
                return self.exposure(file, product, -np.inf, np.inf)
        return None

    def at_random(self, file: BatFile, duration_s: float, bursts: Intervals, rng: np.random.Generator) -> Exposure:
        events = self.events(file.path)
        room = (events.live - bursts.shifted(-events.clock_offset_s)).padded(-duration_s / 2)
        if not len(room):
            raise InputError(file.path, "has no interval long enough")
        middle_s = room.random_time(rng)
        return self.exposure(file, events, middle_s - duration_s / 2, middle_s + duration_s / 2)


class DayImaging:
    """Fills `result`. A fault costs one image, and its row in the table of images says why."""

    def __init__(self, archive: Archive, imager: Imager, bursts: Intervals, settings: BatImaging, seed: int) -> None:
        self._archive, self._imager, self._settings, self._seed = archive, imager, settings, seed
        self.result, self._bursts = Images(), bursts.padded(_CLEAR_OF_TRIGGERS_S)
        self._observations = _Observations(archive, settings, self.result)

    def _record(self, trigger_id: str, file: BatFile | None, **columns: Any) -> dict[str, Any]:
        number = sum(image["trigger_id"] == trigger_id for image in self.result.images)
        row = {"image_id": f"{trigger_id}/{number}", "trigger_id": trigger_id, "imager": self._imager.name} | columns
        self.result.images.append(row | ({"product": file.kind, "file": file.path.name} if file else {}))
        return self.result.images[-1]

    def _image(self, trigger_id: str, file: BatFile, exposure: Exposure, as_if: Rotation | None = None) -> None:
        """`as_if` is the attitude through which the peaks of a background image are put on the sky."""
        peaks = self._imager(exposure)
        turn = Rotation.identity() if as_if is None else as_if * exposure.attitude.inv()
        ra, dec = ra_dec_deg(peaks.directions @ turn.as_matrix().T)
        image = self._record(
            trigger_id,
            file,
            on_time=as_if is None,
            start_met=exposure.start_s + exposure.product.clock_offset_s,
            exposure_s=(exposure.product.live & Intervals.of(exposure.start_s, exposure.stop_s)).total_s,
            n_peaks=len(ra),
            quaternion=exposure.attitude.as_quat(),
        )
        columns = {"ra": ra, "dec": dec, "snr": peaks.snr, "partial_coding": peaks.partial_coding}
        table = pd.DataFrame(columns).assign(
            error_radius_deg=error_radius_deg(peaks.snr),
            off_axis_deg=separation_deg(peaks.directions, exposure.attitude.apply([1, 0, 0])),
        )
        self.result.peaks += [image | peak for peak in table.sort_values("snr", ascending=False).to_dict("records")]

    def _other_observations(self, file: BatFile, met: float, rng: np.random.Generator) -> Iterator[BatFile]:
        reach_s = self._settings.background_days * _DAY_S
        others = [each for each in self._archive.of_kind("events") if each.near(met, met, reach_s)]
        others = [each for each in others if each.observation != file.observation]
        tries = _TRIES_PER_BACKGROUND_IMAGE * self._settings.background_images
        yield from (others[choice] for choice in rng.integers(len(others), size=tries)) if others else ()

    def _background(self, trigger_id: str, met: float, file: BatFile, on_time: Exposure) -> None:
        rng, wanted = (
            generator(self._seed, "bat background", trigger_id, file.path.name),
            self._settings.background_images,
        )
        for other in self._other_observations(file, met, rng):
            try:
                exposure = self._observations.at_random(other, on_time.stop_s - on_time.start_s, self._bursts, rng)
                self._image(trigger_id, other, exposure, as_if=on_time.attitude)
            except InputError as error:
                self._record(trigger_id, other, on_time=False, reason=str(error))
            else:
                if not (wanted := wanted - 1):
                    return

    def follow_up(self, trigger_id: str, met: float, duration_s: float) -> None:
        rows_before = len(self.result.images)
        for file in self._archive.of_kind("events", "scaled_map"):
            if not file.near(met - duration_s, met + duration_s):
                continue
            try:
                if not (exposure := self._observations.at_trigger(file, met, duration_s)):
                    continue
                self._image(trigger_id, file, exposure)
            except InputError as error:
                log.warning("%s has no BAT image: %s", trigger_id, error)
                self._record(trigger_id, file, on_time=True, reason=str(error))
            else:
                self._background(trigger_id, met, file, exposure)
        if len(self.result.images) == rows_before:
            reasons = ["no event data or scaled map", *self._archive.undated("events", "scaled_map")]
            self._record(trigger_id, None, on_time=True, reason="; ".join(reasons))


def image_triggers(triggers: pd.DataFrame, archive: Archive, imager: Imager, settings: BatImaging, seed: int) -> Images:
    """Image those of a day's triggers that show in the rates. p_bat needs all days, so it chooses among them later."""
    duration_s = triggers["pe_duration"].fillna(triggers["duration"]).fillna(settings.default_duration_s)
    imaging = DayImaging(
        archive, imager, Intervals.of(triggers["met"] - duration_s, triggers["met"] + duration_s), settings, seed
    )
    for row in triggers.index[triggers["bat_snr"] >= settings.min_rate_snr]:
        imaging.follow_up(triggers.at[row, "trigger_id"], triggers.at[row, "met"], duration_s[row])
    return imaging.result
