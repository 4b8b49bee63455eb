"""A small run that a release made from simulated data, with Snakemake's own records of it."""

import tarfile
from pathlib import Path

import yaml

from magnetrawl.gbm import cached_database, write_database
from tests.support.workflow import Workflow

RELEASES = FIRST_RELEASE, SECOND_RELEASE = [Path(__file__).with_name(commit) for commit in ("660dc47", "bdf14a5")]


def unpacked(folder, release=FIRST_RELEASE):
    """The run in a new folder. The first release's response is too large to keep, and is put back."""
    with tarfile.open(release / "run.tar.xz") as tar:
        tar.extractall(folder, filter="data")
    if not (response := folder / "out/shared/response.npz").exists():
        write_database(response, cached_database())
    workflow = Workflow(folder)
    workflow.config = yaml.safe_load((folder / "config.yaml").read_text())
    return workflow
