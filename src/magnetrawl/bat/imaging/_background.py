"""Choose the files and times of the background images, which measure how often noise makes a peak (paper Sec. 4.3).

A background image is made at a random time without a burst, in another observation than the trigger's. The attitude is
the spacecraft's orientation.
"""

import logging
import re
from dataclasses import dataclass

import numpy as np

from magnetrawl.bat.files import DAY_S, Archive, AuxiliaryFiles, BatFile
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError
from magnetrawl.timing import Intervals

_DRAWS_PER_IMAGE = 4
"""The number of attempts that are prepared for each background image, since some fail."""
_TIMES_PER_DRAW = 10
"""The number of random start times that one attempt tries before it fails."""
_SLEW_ONLY = re.compile(r"bev\w\wsl", re.IGNORECASE)
"""Matches the name of an event file that was recorded while Swift turned to a new target."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Draw:
    """One attempt at a background image. Its start time is drawn only when its file has been read."""

    file: BatFile
    duration_s: float
    rng: np.random.Generator

    def random_start_s(self, free: Intervals, auxiliary_files: AuxiliaryFiles) -> float:
        """Draw the start of an interval that has a steady attitude and lies in `free`, the times without bursts."""
        possible_centres = (free & auxiliary_files.steady_times(self.file)).padded(-self.duration_s / 2)
        last_error = InputError(self.file.path, "has no interval long enough, with events and a steady attitude")
        for _ in range(_TIMES_PER_DRAW if len(possible_centres) else 0):
            start_s = possible_centres.random_time(self.rng) - self.duration_s / 2
            try:
                # `steady_times` compares only successive attitude records. This raises if a slow drift adds up to too
                # much.
                auxiliary_files.steady(self.file, start_s, start_s + self.duration_s)
            except InputError as error:
                last_error = error
            else:
                return start_s
        raise last_error


def background_files(archive: Archive, met: float, own: list[BatFile], settings: BatImaging) -> list[BatFile]:
    """List the event files that can give background images for a trigger.

    They belong to other observations than the trigger's `own` files, and were not recorded during a slew. Files with
    the same start and stop time are copies, and count once.
    """
    taken, by_span = {file.observation for file in own}, {}
    for file in archive.of_kind("events"):
        is_other = file.observation not in taken and file.near(met, met, settings.background_days * DAY_S)
        # A copy with an unreadable header never replaces one that is already listed.
        if is_other and not _SLEW_ONLY.search(file.path.name) and not (file.header_error and file.span_s in by_span):
            by_span[file.span_s] = file
    return list(by_span.values())


def draw_background(
    files: list[BatFile],
    duration_s: float,
    auxiliary_files: AuxiliaryFiles,
    settings: BatImaging,
    rng: np.random.Generator,
) -> list[Draw]:
    """Draw random files for a trigger's background images, among those with a long enough steady attitude.

    More are drawn than are needed, since some attempts may fail.
    """
    files, draws = list(files), list[Draw]()
    while files and len(draws) < _DRAWS_PER_IMAGE * settings.background_images:
        file = files[rng.integers(len(files))]
        # Narrowing the steady intervals by half the duration at each end leaves only those that can hold the image.
        if len(auxiliary_files.steady_times(file).padded(-duration_s / 2)):
            draws.append(Draw(file, duration_s, rng.spawn(1)[0]))
        else:
            log.info(
                "%s cannot serve as background: Swift's attitude is not known to be steady for %.3f s",
                file.path.name,
                duration_s,
            )
            files.remove(file)
    return draws
