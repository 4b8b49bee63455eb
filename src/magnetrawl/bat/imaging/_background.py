"""Choosing the files and times of the background sample."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from magnetrawl.bat.files import DAY_S, Archive, AuxiliaryFiles, BatFile
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.timing import Intervals

_DRAWS_PER_IMAGE = 4
_TIMES_PER_DRAW = 10
_SLEW_ONLY = re.compile(r"bev\w\wsl", re.IGNORECASE)

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Draw:
    """One try at a background image. Its time is drawn when its file is read."""

    file: BatFile
    duration_s: float
    rng: np.random.Generator

    def random_start_s(self, free: Intervals, side_files: AuxiliaryFiles) -> float:
        """Of an interval that lies whole in `free` and has a steady attitude."""
        room = (free & side_files.still_times(self.file)).padded(-self.duration_s / 2)
        fault = InputError(self.file.path, "has no interval long enough, with events and a steady attitude")
        for _ in range(_TIMES_PER_DRAW if len(room) else 0):
            start_s = room.random_time(self.rng) - self.duration_s / 2
            try:
                side_files.steady(self.file, start_s, start_s + self.duration_s)
            except InputError as error:
                fault = error
            else:
                return start_s
        raise fault


def background_files(archive: Archive, met: float, own: list[BatFile], settings: BatImaging) -> list[BatFile]:
    """Events of other observations than those of a trigger's `own` files. Copies, which have one span, count once."""
    taken, by_span = {file.observation for file in own}, {}
    for file in archive.of_kind("events"):
        is_other = file.observation not in taken and file.near(met, met, settings.background_days * DAY_S)
        if is_other and not _SLEW_ONLY.search(file.path.name) and not (file.header_error and file.span_s in by_span):
            by_span[file.span_s] = file
    return list(by_span.values())


def draw_background(
    files: list[BatFile], duration_s: float, side_files: AuxiliaryFiles, settings: BatImaging, rng: np.random.Generator
) -> list[Draw]:
    """More than are needed, since some may fail. All are in files in which Swift holds still for long enough."""
    files, draws = list(files), list[Draw]()
    while files and len(draws) < _DRAWS_PER_IMAGE * settings.background_images:
        file = files[rng.integers(len(files))]
        if len(side_files.still_times(file).padded(-duration_s / 2)):
            draws.append(Draw(file, duration_s, rng.spawn(1)[0]))
        else:
            log.info("%s is no background: Swift is not known to hold still for %.3f s", file.path.name, duration_s)
            files.remove(file)
    return draws
