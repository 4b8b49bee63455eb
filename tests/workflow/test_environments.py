"""The conda environments, as far as they can be checked without conda. `validation/test_conda.py` builds them."""

import ast
import os
import pickle
import subprocess
import sys
import sysconfig
import tomllib
from datetime import date
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from magnetrawl.download import BatFiles
from magnetrawl.jobs import Task, WorkFolder
from magnetrawl.provenance import Job
from tests.support.workflow import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def name_of(line):
    return canonicalize_name(Requirement(line).name)


def pins(environment):
    return yaml.safe_load((ROOT / f"envs/{environment}.yaml").read_text())["dependencies"][-1]["pip"]


def pins_of_the_tests():
    lines = (line.partition("#")[0].strip() for line in (ROOT / "envs/requirements.txt").read_text().splitlines())
    return [line for line in lines if line]


def with_their_requirements(names):
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            required = map(Requirement, metadata.requires(name) or [])
            waiting += [name_of(each.name) for each in required if not each.marker or each.marker.evaluate()]
    return found


def test_the_jobs_have_every_dependency_at_the_version_of_the_tests():
    tools = {name_of(line) for line in PROJECT["optional-dependencies"]["dev"]}
    tools -= with_their_requirements(name_of(line) for line in PROJECT["dependencies"])
    expected = [line for line in pins_of_the_tests() if name_of(line) not in tools and "snakemake" not in line]
    assert sorted(pins("magnetrawl")) == sorted(expected)
    required = {name_of(line) for line in PROJECT["dependencies"] if "snakemake" not in line}
    assert required <= set(map(name_of, expected))


def test_the_imaging_job_has_all_that_it_imports():
    script = ast.parse((ROOT / "workflow/scripts/image_bat_day.py").read_text())
    imports = [ast.unparse(node) for node in script.body if isinstance(node, ast.Import | ast.ImportFrom)]
    # Its parameter `task` is unpickled there too.
    imports.append("from magnetrawl.download import BatFiles")
    allowed = with_their_requirements(map(name_of, pins("heasoft"))) | {"magnetrawl"}
    hidden = [
        module
        for module, owners in metadata.packages_distributions().items()
        if not allowed & set(map(canonicalize_name, owners)) and module not in sys.stdlib_module_names
    ]
    # A module that is None in `sys.modules` cannot be imported.
    code = "\n".join([f"import sys; sys.modules.update(dict.fromkeys({hidden}))", *imports])
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "jax" in hidden
    assert set(pins("heasoft")) <= set(pins("magnetrawl"))


def test_a_jobs_task_can_be_unpickled_by_another_python():
    raw = BatFiles("bat_images", "bat", Path("bat"), date(2020, 4, 27), Path("files.txt"), False, ("events",))
    task = Task(Job("image_bat_day", "2020-04-27"), WorkFolder(Path("out"), "run"), 1, {}, Path("record"), {}, raw)
    pickled = pickle.dumps(task)
    assert b"pathlib" not in pickled
    assert pickle.loads(pickled) == task


@pytest.mark.parametrize("environment", ["magnetrawl", "heasoft"])
def test_a_new_environment_is_silent_and_takes_nothing_compiled_from_outside(tmp_path, environment):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    (activation := tmp_path / "etc/conda/activate.d/heainit.sh").parent.mkdir(parents=True)
    activation.write_text('export HEADAS=$CONDA_PREFIX/heasoft\necho "activating heasoft in $HEADAS"\n')

    def run(*command):
        variables = os.environ | {"CONDA_PREFIX": str(tmp_path)}
        return subprocess.run(command, env=variables, capture_output=True, text=True)

    def can_import(module):
        code = f"import sys; sys.path.append({sysconfig.get_path('platlib')!r}); import {module}"
        return run(tmp_path / "bin/python", "-c", code).returncode == 0

    assert can_import("isal.isal_zlib")
    assert run("bash", ROOT / f"envs/{environment}.post-deploy.sh").returncode == 0
    assert (can_import("isal.isal_zlib"), can_import("lazy_loader")) == (False, True)
    assert run("bash", "-c", f". {activation}; echo $HEADAS").stdout == f"{Path(tmp_path, 'heasoft')}\n"
