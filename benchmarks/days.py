"""Write raw GBM files for the benchmarks: quiet data, a solar flare, a burst storm and real background.

The simulator's settings cannot give these days.
"""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from magnetrawl.gbm import cached_database
from magnetrawl.simulate._background import draw_detectors
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst
from magnetrawl.simulate._writers import write_hourly_tte, write_poshist
from magnetrawl.timing import utc_from_met
from tests.support.real_hours import RealHours
from tests.support.stage import DAY, NOON_MET, Stage


def apart(write: Callable[..., None], *arguments: object) -> None:
    """Call `write` in a process of its own, because the timed jobs would inherit this process's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(write, *arguments).result()


def write_quiet_hours(folder: Path, hours: int, start_met: int = NOON_MET) -> None:
    rng, stop_met = np.random.default_rng(0), start_met + 3600 * hours
    write_poshist(
        folder / f"glg_poshist_all_{DAY:%y%m%d}_v00.fit", survey_attitude(np.arange(start_met - 60.0, stop_met + 60))
    )
    for detector in draw_detectors(rng, 21_000).values():
        write_hourly_tte(folder, detector.events(start_met, stop_met, rng))


def write_solar_flare(folder: Path, seconds: int) -> None:
    """Write a soft flare that keeps the mean count rate at ten times the usual for a third of the time."""
    stage, t90_s = Stage.simulated(cached_database(), seconds), seconds / 3
    light_curve = LightCurve.pulses(t90_s, 1, stage.rng)
    flare = stage.add(
        Burst("solar_flare", "Sun", *stage.visible_position(t90_s), stage.zero_met + 60, light_curve, -1, -5, 7), 100
    )
    scale = 9 * 21_000 * t90_s / 0.9 / sum(counts.sum() for counts in flare.counts.values())
    stage.transients = [replace(flare, counts={name: counts * scale for name, counts in flare.counts.items()})]
    stage.write(folder)


def write_quiet_seconds(folder: Path, seconds: int) -> None:
    Stage.simulated(cached_database(), seconds).write(folder)


def write_storm(folder: Path, seconds: int, bursts: int) -> None:
    """Write bursts of one magnetar at random times, with SNRs from 8 up and the power-law slope of a real storm."""
    stage = Stage.simulated(cached_database(), seconds)
    position = stage.visible_position(seconds / 2)
    for at_s in stage.rng.uniform(1, seconds - 1, bursts):
        stage.add_magnetar_burst(at_s, min(8 * stage.rng.uniform() ** (-1 / 0.9), 500), position=position)
    stage.write(folder)


def write_real_hours(folder: Path, trigger_folder: Path) -> None:
    hours, rng = RealHours(trigger_folder), np.random.default_rng(0)
    for spectra in hours.spectra:
        write_hourly_tte(folder, spectra.events(hours.live, rng))
    for day in {utc_from_met(met).date() for met in hours.attitude.met[[0, -1]]}:
        write_poshist(folder / f"glg_poshist_all_{day:%y%m%d}_v00.fit", hours.attitude)
