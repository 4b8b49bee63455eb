"""Run the real workflow in a scratch folder, and inspect what it leaves there."""

import os
import random
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).parents[2]
SMALL_SIMULATION = {
    "days": ["2020-04-27", "2020-04-28"],
    "gbm": {"archive": "simulated"},
    "bat": {"archive": "simulated", "imager": "native"},
    "simulation": {
        "seconds_per_day": 40,
        "magnetars": [
            {
                "name": "SGR 1935+2154",
                "ra_deg": 293.7333,
                "dec_deg": 21.8967,
                "last_day": "2020-04-27",
                "bursts_per_day": 4,
            }
        ],
        "grbs_per_day": 0,
        "nuisances_per_day": 0,
        "snr": [15, 40],
    },
}


class Workflow:
    def __init__(self, folder, shared_results=None, results="out"):
        self.folder, self.results = folder, folder / results
        self.snakefile = ROOT / "Snakefile"
        self.config = {"results": results, "bat": {"archive": "none"}}
        folder.mkdir(exist_ok=True)
        if shared_results:
            shutil.copytree(shared_results, self.results / "shared")

    def use_own_workflow(self):
        """Run from a copy of the rules and scripts, which the test may change. Returns its folder."""
        copy = self.folder / "copy"
        for name in ("workflow", "profiles", "envs"):
            shutil.copytree(ROOT / name, copy / name)
        self.snakefile = shutil.copy2(ROOT / "Snakefile", copy)
        return copy

    def command(self, *arguments, **settings):
        """Write the config with these top-level settings changed from the last run, and return the command line."""
        self.config |= settings
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config))
        return [
            sys.executable,
            "-m",
            "snakemake",
            *arguments,
            "-c2",
            "-s",
            self.snakefile,
            "--configfile",
            "config.yaml",
        ]

    def attempt(self, *arguments, under=(), **settings):
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run([*under, *self.command(*arguments, **settings)], cwd=self.folder, **output)

    def run(self, *arguments, **settings):
        finished = self.attempt(*arguments, **settings)
        assert finished.returncode == 0, finished.stdout
        return finished.stdout

    def plan(self, *arguments, **settings):
        """How many jobs each rule would have if these settings changed."""
        before = dict(self.config)
        output = self.run(*arguments, "--dry-run", **settings)
        self.config = before
        return Counter(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))

    def would_run(self, *arguments, **settings):
        return set(self.plan(*arguments, **settings)) - {"all", *arguments}

    def table(self, name):
        return pd.read_parquet(self.results / f"{name}.parquet")


def contents(folder):
    """Every file's bytes and every subfolder, by path."""
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def copy_without_dates(source, destination, rng=None):
    """As `cp -r` does, at its worst: the dates are in no order, and some lie in the future."""
    shutil.copytree(source, destination, dirs_exist_ok=True)
    rng = rng or random.Random(0)
    for path in sorted(destination.rglob("*")):
        os.utime(path, (moment := time.time() + rng.uniform(-1e6, 1e5), moment))


def broken_links(report):
    """Return the missing files that the report's pages link to or load. An address on the web counts as missing."""
    links = (
        page.parent / link
        for page in report.rglob("*.html")
        for link in re.findall(r'(?:href|src)="(?!data:)([^"#]+)', page.read_text())
    )
    return [link for link in links if not link.is_file()]
