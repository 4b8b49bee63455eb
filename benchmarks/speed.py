"""`make bench`: the search and localization jobs on an hour of gzipped 14-detector data, pinned to one core."""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).parents[1]
DAY, SECONDS = "2020-04-27", 3600
MAGNETAR = {"name": "SGR 1935+2154", "ra_deg": 293.7333, "dec_deg": 21.8967, "bursts_per_day": 30}


def snakemake(folder: Path, target: str) -> tuple[float, float]:
    """Make one file. Returns the wall time in seconds, Snakemake's own included, and the peak memory in GB."""
    command = [
        sys.executable,
        "-m",
        "snakemake",
        target,
        "-c1",
        "-s",
        ROOT / "Snakefile",
        "--configfile",
        "config.yaml",
    ]
    start = time.perf_counter()
    with subprocess.Popen([*command, "--quiet", "all"], cwd=folder) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"making {target} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def gunzip_seconds(folder: Path) -> float:
    start = time.perf_counter()
    for path in folder.rglob("glg_tte_*.gz"):
        gzip.decompress(path.read_bytes())
    return time.perf_counter() - start


def main(folder: Path) -> None:
    config = {
        "results": "out",
        "days": [DAY],
        "gbm": {"archive": "simulated"},
        "bat": {"archive": "none"},
        "simulation": {"seconds_per_day": SECONDS, "background_hz": 21_000, "magnetars": [MAGNETAR]},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    for target in ("out/truth.parquet", "out/shared/bank.parquet"):
        snakemake(folder, target)

    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    gunzip_s = gunzip_seconds(folder)
    for slides in (0, 1):
        (folder / "config.yaml").write_text(yaml.safe_dump(config | {"slides": {"count": slides}}))
        search_s, search_gb = snakemake(folder, f"out/days/{DAY}/detections.parquet")
        print(f"search with {slides} slides: {search_s:.1f} s, {SECONDS / search_s:.0f} × real time, ", end="")
        print(f"{search_s / gunzip_s:.1f} × Python's gzip, {search_gb:.2f} GB")
    localize_s, localize_gb = snakemake(folder, f"out/days/{DAY}/localizations.parquet")
    localized = pd.read_parquet(folder / f"out/days/{DAY}/localizations.parquet")

    print(f"localization: {localize_s / len(localized):.2f} s a trigger for {len(localized)} triggers, ", end="")
    print(f"effective samples {localized['effective_samples'].min():.0f} or more, {localize_gb:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
