"""Check that the workflow runs where users put it: installed away from the clone, and on a cluster."""

import os
import shutil
import subprocess
import time

import pandas as pd
import pytest

from tests.support.cluster import compare_slurm_with_local
from tests.support.workflow import ROOT, broken_links


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_an_installed_copy_runs_the_demo(tmp_path, version, source):
    if not (python := shutil.which(f"python{version}")):
        pytest.skip(f"python{version} is not on the PATH")
    clean = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=clean, check=True, stdout=subprocess.DEVNULL)

    run(python, "-m", "venv", "venv")
    if source == "wheel":
        run("venv/bin/pip", "wheel", "--no-deps", ROOT)
    run("venv/bin/pip", "install", next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))
    start = time.perf_counter()
    run("venv/bin/magnetrawl", "run", "--cores", "2", "--quiet", "all")
    print(f"\nPython {version}, from {source}: the demo took {time.perf_counter() - start:.0f} s")
    assert {"bat_image", "subcluster"} <= set(pd.read_parquet(tmp_path / "results/demo/candidates.parquet")["channel"])
    assert (tmp_path / "results/demo/report/index.html").exists()
    assert not broken_links(tmp_path / "results/demo/report")


@pytest.mark.slurm
def test_a_whole_run_under_slurm(tmp_path, shared_results, archive):
    names, output = compare_slurm_with_local("all", tmp_path, shared_results, archive)
    print(f"\n{output.count('has been submitted with SLURM jobid')} jobs under SLURM; {len(names)} tables are the same")
    assert {"triggers", "catalog", "candidates", "bat/counterparts"} <= set(names)
