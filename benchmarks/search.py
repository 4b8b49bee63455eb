"""Time the search, localization and fit jobs on gzipped data of 14 detectors at 21,000 counts/s.

The search is compared with two baselines: unzipping the same files, and the paper's Eq. 1 in plain NumPy.
"""

import cProfile
import gzip
import os
import pstats
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import CORES, Cost, snakemake
from magnetrawl.config import Search, Slides
from magnetrawl.gbm import find_day_files, read_tte
from magnetrawl.jobs import share_compiled_kernels
from magnetrawl.jobs._process import keep_freed_memory
from magnetrawl.records import Boxcar, read_bank
from magnetrawl.search import search_day
from tests.support.stage import GROUPS

DAYS, HOUR_S = ["2020-04-27", "2020-04-28"], 3600
MAGNETAR = {"name": "SGR 1935+2154", "ra_deg": 293.7333, "dec_deg": 21.8967, "bursts_per_day": 30}
STAGES = {
    "reading and unzipping": ("_day", "read_chunk"),
    "sorting into bins, and the background": ("_scanner", "around"),
    "full-bank pass and measurement": ("_scanner", "_measure_screened"),
    "cut-outs and vetoes": ("_chunk", "describe"),
}


def config(days: int = 1, slides: int = 0, **simulation: object) -> dict:
    simulation = {"seconds_per_day": HOUR_S, "magnetars": [MAGNETAR]} | simulation
    return {"days": DAYS[:days], "gbm": {"archive": "simulated"}, "slides": {"count": slides}, "simulation": simulation}


def simulate(folder: Path, shared: Path, settings: dict) -> None:
    shutil.copytree(shared, folder / "out/shared")
    snakemake(folder, settings, "out/truth.parquet", cores=2)


def search(folder: Path, settings: dict, **options: object) -> Cost:
    shutil.rmtree(folder / "out/days", ignore_errors=True)
    return snakemake(folder, settings, *(f"out/days/{day}/detections.parquet" for day in settings["days"]), **options)


def gzip_seconds(folder: Path, core: int = 0) -> float:
    os.sched_setaffinity(0, [CORES[core]])
    start = time.perf_counter()
    for path in folder.rglob(f"glg_tte_*_{DAYS[0][2:].replace('-', '')}_*.gz"):
        gzip.decompress(path.read_bytes())
    return time.perf_counter() - start


def plain_seconds(archive: Path, templates: int, piece_s: int = 2) -> float:
    """Return the time that Eq. 1 takes in NumPy for an hour of data, extrapolated from a short piece.

    Every time bin, channel and template is evaluated, and the background is taken as known.
    """
    events = [
        read_tte(paths[0], name) for name, paths in find_day_files(archive, date.fromisoformat(DAYS[0])).tte.items()
    ]
    start = time.perf_counter()
    for boxcar in map(Boxcar.of, Search().durations_s):
        edges = events[0].met[0] + np.arange(piece_s * boxcar.bins_per_s + boxcar.width_bins) / boxcar.bins_per_s
        pieces = (each.between(edges[0], edges[-1]) for each in events)
        running = np.hstack(
            [np.histogram2d(each.met, each.channel, [edges, np.arange(129)])[0] for each in pieces]
        ).cumsum(0)
        counts = running[boxcar.width_bins :] - running[: -boxcar.width_bins]
        background = counts.mean(0) + 0.01
        weights = np.log1p(np.ones((templates, 1)) / background)
        ((counts - background) @ weights.T / np.sqrt(weights**2 @ background)).max(1)
    return (time.perf_counter() - start) * HOUR_S / piece_s


def print_time_fractions(archive: Path, bank_path: Path) -> None:
    keep_freed_memory()
    share_compiled_kernels()
    day, profile = date.fromisoformat(DAYS[0]), cProfile.Profile()
    options = {"groups": GROUPS, "settings": Search(), "slides": Slides(count=0), "seed": 0}
    # The first search loads the kernels.
    search_day(day, find_day_files(archive, day), read_bank(bank_path), lambda cutout: None, **options)
    profile.runcall(search_day, day, find_day_files(archive, day), read_bank(bank_path), lambda cutout: None, **options)
    seconds = {(Path(path).stem, name): entry[3] for (path, _, name), entry in pstats.Stats(profile).stats.items()}
    fractions = {stage: seconds[function] / seconds["_day", "search_day"] for stage, function in STAGES.items()}
    fractions["screening pass and the rest"] = 1 - sum(fractions.values())
    print(
        "fractions of the search's time:", ", ".join(f"{stage} {fraction:.0%}" for stage, fraction in fractions.items())
    )
    cpu_s = [0.0, 0.0]
    for count in (0, 1, 1, 0):
        start, options["slides"] = time.process_time(), Slides(count=count)
        search_day(day, find_day_files(archive, day), read_bank(bank_path), lambda cutout: None, **options)
        cpu_s[count] += time.process_time() - start
    print(f"a time slide adds {cpu_s[1] / cpu_s[0] - 1:.0%}")


def localize(folder: Path, settings: dict) -> tuple[Cost, pd.DataFrame]:
    """Return the median cost of three localization jobs, and their table.

    Three are needed because the cost per trigger is the small difference between two such costs.
    """
    table, costs = f"out/days/{DAYS[0]}/localizations.parquet", []
    for _ in range(3):
        (folder / table).unlink(missing_ok=True)
        costs.append(snakemake(folder, settings, table))
    return sorted(costs)[1], pd.read_parquet(folder / table)


def time_later_stages(folder: Path, few: tuple[Cost, pd.DataFrame]) -> None:
    settings = config() | {"association": {"overrides": "all.csv"}}
    (folder / "all.csv").write_text(f"start,ra,dec,radius_deg,association\n{DAYS[0]},294,22,30,{MAGNETAR['name']}\n")
    cost, rows = localize(folder, settings)
    each_s = (cost.seconds - few[0].seconds) / (len(rows) - len(few[1]))
    start_s = cost.seconds - each_s * len(rows)
    print(f"localization: {each_s:.2f} s a trigger for {len(rows)}, and {start_s:.0f} s to start; ", end="")
    print(f"effective samples {rows['effective_samples'].min():.0f} or more; {cost.gigabytes:.2f} GB")
    snakemake(folder, settings, "out/sources/bursts.parquet", cores=2)
    cost = snakemake(folder, settings, table := f"out/days/{DAYS[0]}/fits.parquet")
    fitted = pd.read_parquet(folder / table)["best_model"].count()
    print(f"six fits with bootstraps: {cost.seconds / fitted:.2f} s a burst for {fitted}; {cost.gigabytes:.2f} GB")


def main(scratch: Path) -> None:
    hour, shared = scratch / "hour", scratch / "bank/out/shared"
    snakemake(scratch / "bank", config(), "out/shared/bank.parquet", cores=2)
    # The first short run also fills the cache of compiled kernels.
    short = config(seconds_per_day=HOUR_S // 10, magnetars=[MAGNETAR | {"bursts_per_day": 3}])
    simulate(scratch / "short", shared, short)
    snakemake(scratch / "short", short, f"out/days/{DAYS[0]}/localizations.parquet")
    tenth = search(scratch / "short", short)
    simulate(hour, shared, config(days=2))

    with_slide = search(hour, config(slides=1), pinned=False)
    second = search(hour, config() | {"days": DAYS[1:]})
    both = search(hour, config(days=2), cores=2)
    on_time, archive = search(hour, config()), hour / "out/simulated/gbm"
    gzip_s = gzip_seconds(hour)
    print(f"gzip on an hour: {gzip_s:.2f} s")
    print(f"search: {on_time.seconds:.1f} s, {HOUR_S / on_time.seconds:.0f} × real time, ", end="")
    print(f"{on_time.seconds / gzip_s:.1f} × gzip; {on_time.gigabytes:.2f} GB")
    print(f"with a time slide: {with_slide.gigabytes:.2f} GB; ", end="")
    print(f"unpinned, that job used {with_slide.cpu_seconds / with_slide.seconds:.2f} cores")
    with ThreadPoolExecutor() as pool:
        gzip_gain = 2 * gzip_s / max(pool.map(gzip_seconds, [hour] * 2, range(2)))
    gain = (on_time.seconds + second.seconds) / both.seconds
    print(f"two cores: {gain:.2f} × the throughput, where gzip gains {gzip_gain:.2f} ×")
    print(f"ten times the data: {on_time.seconds / tenth.seconds:.1f} × the time")
    time_later_stages(hour, localize(scratch / "short", short))

    # These come last, because a child process inherits this one's peak memory.
    plain_s = plain_seconds(archive, len(read_bank(shared / "bank.parquet").alpha))
    print(f"plain Eq. 1 on an hour: {plain_s:.0f} s, {plain_s / on_time.seconds:.0f} × the search")
    print_time_fractions(archive, shared / "bank.parquet")
