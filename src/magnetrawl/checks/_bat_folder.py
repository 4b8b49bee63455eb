"""Check a local folder of BAT files.

Rates are BAT's light curves. Images are made from events (single photons) or scaled maps (each detector's counts in one
time interval). They also need Swift's attitude, and two files from the calibration database (`$CALDB`).

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial

from magnetrawl.bat import Archive, Calibration
from magnetrawl.checks._bat_files import CALIBRATION_KINDS, OBSERVATION_KINDS, kind_check, subject_of
from magnetrawl.checks._running import Check, Outcome, failure, note
from magnetrawl.config import Config


def _calibration_checks(config: Config, archive: Archive) -> list[Check]:
    """Return a check for each calibration file. A missing one is a failure only if the folder has data to image."""
    # The aperture file describes BAT's coded mask, and the teldef file its alignment. Each is taken from the config, or
    # else from the folder, or else from $CALDB.
    calibration = Calibration.find(config.bat.aperture, config.bat.teldef, archive)
    lacking = failure if archive.of_kind("events", "scaled_map") else note
    checks = []
    for kind in CALIBRATION_KINDS:
        if path := getattr(calibration, kind):
            checks.append(kind_check(None, str(path), kind))
        else:
            attempt = partial(lacking, "neither the folder nor $CALDB has this file, so no image can be made")
            checks.append(Check(subject_of(kind), attempt, f"Set bat.{kind}"))
    return checks


def _file_checks(archive: Archive) -> list[Check]:
    """Return a check for each kind of observation file, which reads the folder's first file of that kind."""
    checks = []
    for kind in OBSERVATION_KINDS:
        if files := archive.of_kind(kind):
            checks.append(kind_check(None, str(files[0].path), kind))
            continue
        # The rates are always needed, because a trigger is imaged only if it is seen in them.
        is_needed = kind == "rates" or (kind == "attitude" and archive.of_kind("events", "scaled_map"))
        attempt = partial(failure if is_needed else note, "the folder has no file of this kind")
        checks.append(Check(subject_of(kind), attempt, "Add such files from the archive's swift/data/obs/"))
    return checks


def bat_folder(config: Config, days: Sequence[date]) -> Outcome:
    """Find the first day for which the folder has BAT files, and go on to check that day's files."""
    for day in days:
        # `around` lists the files except those of distant months, and `on` selects those that may have data of the day.
        archive = Archive.around(config.bat.archive, day)
        if archive.on(day, *OBSERVATION_KINDS):
            checks = _file_checks(archive) + _calibration_checks(config, archive)
            return Outcome(f"the first day with files is {day}", next_checks=checks)
    return failure(f"{config.bat.archive} has no BAT files from {days[0]} to {days[-1]}")
