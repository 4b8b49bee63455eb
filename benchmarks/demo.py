"""Time the demo, first with empty caches, and then with filled caches in new folders on two cores and on one."""

import os
from pathlib import Path
from unittest.mock import patch

import yaml

from benchmarks.jobs import ROOT, snakemake
from magnetrawl.gbm._database import locate_database


def main(scratch: Path) -> None:
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    config["gbm"]["response_database"] = str(locate_database())
    with patch.dict(os.environ, XDG_CACHE_HOME=str(scratch / "cache")):
        for caches, cores in (("cold", 2), ("warm", 2), ("warm", 1)):
            cost = snakemake(scratch / f"{caches}{cores}", config, cores=cores)
            cpu_minutes = cost.cpu_seconds / 60
            print(f"{caches}, -c{cores}: {cost.seconds:.0f} s, {cpu_minutes:.1f} CPU-minutes, {cost.gigabytes:.2f} GB")
