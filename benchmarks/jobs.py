"""Run the real workflow in a scratch folder, and measure its wall time, CPU time and peak memory."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import yaml

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("MAGNETRAWL_TEST_DATA", ROOT / "../shared/data")).resolve()
CORES = sorted(os.sched_getaffinity(0))


class Cost(NamedTuple):
    seconds: float
    """Wall time, Snakemake's own included."""
    cpu_seconds: float
    gigabytes: float


def snakemake(
    folder: Path,
    config: dict[str, Any],
    *targets: str,
    cores: int = 1,
    pinned: bool = True,
    snakefile: Path = ROOT / "Snakefile",
) -> Cost:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(yaml.safe_dump({"results": "out", "bat": {"archive": "none"}} | config))
    command = [sys.executable, "-m", "snakemake", *targets, f"-c{cores}", "-s", snakefile, "--quiet", "all"]
    os.sched_setaffinity(0, CORES[:cores] if pinned else CORES)
    start = time.perf_counter()
    with (
        (folder / "errors.txt").open("w") as errors,
        subprocess.Popen(
            [*command, "--configfile", "config.yaml"], cwd=folder, stdout=errors, stderr=errors
        ) as process,
    ):
        _, status, usage = os.wait4(process.pid, 0)
    os.sched_setaffinity(0, CORES[:1])
    if status:
        sys.exit((folder / "errors.txt").read_text())
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6)
