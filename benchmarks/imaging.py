"""Measure the time and memory of the native BAT imager, from gzipped event files to tables of peaks."""

import re
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from astropy.io import fits
from isal import igzip

from magnetrawl.bat import SHAPE, Archive, Calibration, NativeImager, image_triggers
from magnetrawl.config import BatImaging
from magnetrawl.jobs._process import keep_freed_memory
from magnetrawl.simulate._bat_writers import Observation, write_calibration
from magnetrawl.simulate._swift import Swift, pointing_near
from magnetrawl.timing import day_span_met
from tests.support.bat import triggers_at

DAY, INTERVALS = date(2021, 6, 22), 10
START_MET = day_span_met(DAY)[0] + 1000.0
REAL_SIZE_S, EVENTS_PER_S = 1250, 20_000
REAL_COLUMNS = {"TIME": "D", "DET_ID": "I", "EVENT_FLAGS": "B", "PHA": "I", "MASK_WEIGHT": "E"}
REAL_COLUMNS |= dict.fromkeys(["DETX", "DETY", "PI", "ENERGY"], "I")


def observe(folder: Path, number: int, length_s: float, swift: Swift, rng: np.random.Generator) -> Path:
    span = START_MET + 10_000 * number + np.array([0, length_s])
    observation = Observation(folder, number, span[0])
    observation.write_pointing(*span, pointing_near(np.array([1.0, 0, 0]), 0, rng), swift)
    return observation.write_events(*span, swift.background(span[0], span[0] + 11, rng))


def fill(path: Path, swift: Swift, rng: np.random.Generator) -> None:
    """Replace a file's events by 25 million in the archive's rows of 25 bytes, a second at a time."""
    table = fits.BinTableHDU.from_columns([fits.Column(*each) for each in REAL_COLUMNS.items()], name="EVENTS")
    header, primary = table.header.copy(), fits.getheader(path)
    header.update(NAXIS2=REAL_SIZE_S * EVENTS_PER_S, TSCAL9=0.1)
    good_header, good = fits.getheader(path, "GTI"), np.array([primary["TSTART"], primary["TSTOP"]], ">f8")
    rows, pixels = np.zeros(EVENTS_PER_S, table.columns.dtype.newbyteorder(">")), np.flatnonzero(swift.working)
    with igzip.open(path, "wb") as file:
        file.write((primary.tostring() + header.tostring()).encode())
        for second in range(REAL_SIZE_S):
            rows["TIME"] = primary["TSTART"] + second + 1e-4 * np.sort(rng.integers(10_000, size=len(rows)))
            rows["DET_ID"] = pixel = rng.choice(pixels, len(rows))
            rows["DETY"], rows["DETX"] = np.unravel_index(pixel, SHAPE)
            rows["PHA"] = rows["PI"] = rows["ENERGY"] = rng.integers(150, 1500, len(rows))
            file.write(rows.tobytes())
        file.write(bytes(-header["NAXIS2"] * rows.itemsize % 2880))
        file.write(good_header.tostring().encode() + good.tobytes().ljust(2880, b"\0"))


def cost(folder: Path, times_met: np.ndarray) -> tuple[int, float, float]:
    """Image these times. Return the number of images, the CPU time in seconds and the process's peak memory in GB."""
    keep_freed_memory()
    start, archive, settings = time.process_time(), Archive.around(folder, DAY), BatImaging()
    imager = NativeImager(Calibration.find(None, None, archive), settings)
    made = image_triggers(triggers_at(times_met, 0.128, bat_snr=10), archive, imager, settings, 0)
    assert all(image["n_peaks"] for image in made.images)
    peak_kb = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[0]
    return len(made.images), time.process_time() - start, int(peak_kb) / 1e6


def cost_in_new_process(folder: Path, times_met: np.ndarray) -> tuple[int, float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(cost, folder, times_met).result()


def main(scratch: Path) -> None:
    rng, swift = np.random.default_rng(0), Swift(0)
    observe(scratch / "small", 0, 11, swift, rng)
    write_calibration(scratch / "small", swift)
    images, cpu_s, _ = cost_in_new_process(scratch / "small", START_MET + 1 + np.arange(INTERVALS))
    print(f"BAT imaging: {cpu_s / images:.3f} s an interval, reading and set-up included")

    write_calibration(scratch / "large", swift)
    for files in (1, 2):
        fill(observe(scratch / "large", files - 1, REAL_SIZE_S, swift, rng), swift, rng)
        times_met = START_MET + np.add.outer(10_000 * np.arange(files), np.linspace(1, REAL_SIZE_S - 1, INTERVALS))
        images, cpu_s, gigabytes = cost_in_new_process(scratch / "large", times_met.ravel())
        print(f"{files} × 25 million events, {images} images: {cpu_s:.1f} s of CPU time and {gigabytes:.2f} GB")
