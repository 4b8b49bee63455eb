"""Running the real workflow in a scratch folder."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).parents[2]


class Workflow:
    def __init__(self, folder, shared_results=None):
        self.folder, self.results = folder, folder / "out"
        self.config = {"results": "out", "bat": {"archive": "none"}}
        if shared_results:
            shutil.copytree(shared_results, self.results / "shared")

    def attempt(self, *arguments, **settings):
        """Run with these top-level settings changed from the last run."""
        self.config |= settings
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config))
        command = [sys.executable, "-m", "snakemake", *arguments, "-c2", "-s", ROOT / "Snakefile"]
        return subprocess.run(
            [*command, "--configfile", "config.yaml"],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, *arguments, **settings):
        finished = self.attempt(*arguments, **settings)
        assert finished.returncode == 0, finished.stdout
        return finished.stdout

    def would_run(self, *arguments, **settings):
        """The rules with work to do if these settings changed."""
        before = dict(self.config)
        output = self.run(*arguments, "--dry-run", **settings)
        self.config = before
        return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all", *arguments}

    def table(self, name):
        return pd.read_parquet(self.results / f"{name}.parquet")
