"""Check that `--sdm conda` gives the same tables as a plain run.

The package is installed from a wheel, under another Python than the conda environments have.
"""

import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
import yaml

from tests.support.workflow import ROOT, SMALL_SIMULATION, Workflow

pytestmark = pytest.mark.skipif(not shutil.which("conda"), reason="conda is not on the PATH")

SETTINGS = SMALL_SIMULATION | {"days": ["2020-04-27"]}
NOTE_COMPILED_MODULES = """\
import atexit, sys

def note():
    if ".snakemake/scripts" in sys.argv[0]:
        paths = (vars(module).get("__file__") or "" for module in list(sys.modules.values()) if module)
        with open("compiled.txt", "a") as file:
            file.writelines(f"{path}\\n" for path in paths if path.endswith(".so"))

atexit.register(note)
"""
GREET_AS_HEASOFT_DOES = """\
mkdir -p "$CONDA_PREFIX/etc/conda/activate.d"
echo 'echo "activating heasoft in $CONDA_PREFIX/heasoft"' >"$CONDA_PREFIX/etc/conda/activate.d/heainit.sh"
"""


def run(folder, *command):
    clean = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    return subprocess.run(command, cwd=folder, env=clean, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def succeed(folder, *command):
    finished = run(folder, *command)
    assert finished.returncode == 0, finished.stdout


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    succeed(folder, sys.executable, "-m", "venv", "venv")
    succeed(folder, "venv/bin/pip", "wheel", "--no-deps", ROOT)
    succeed(folder, "venv/bin/pip", "install", "-c", ROOT / "envs/requirements.txt", next(folder.glob("*.whl")))
    return folder / "venv"


@pytest.fixture(scope="module")
def plain(tmp_path_factory, shared_results):
    workflow = Workflow(tmp_path_factory.mktemp("plain"), shared_results)
    workflow.run("all", **SETTINGS)
    return workflow


def build_environment(workflow, *command):
    """Its jobs will list the compiled modules that they load."""
    succeed(workflow.folder, *command, "--conda-create-envs-only")
    (packages,) = workflow.folder.glob(".snakemake/conda/*/lib/python3.??/site-packages")
    (packages / "sitecustomize.py").write_text(NOTE_COMPILED_MODULES)
    return packages.parents[2]


def assert_same(workflow, plain, names, environment):
    for name in names:
        pd.testing.assert_frame_equal(workflow.table(name), plain.table(name), check_exact=True, obj=name)
    loaded = set((workflow.folder / "compiled.txt").read_text().splitlines())
    assert any("numpy" in path for path in loaded)
    assert [path for path in loaded if not path.startswith(str(environment))] == []


def test_the_main_environment_gives_the_same_tables(venv, plain, tmp_path, shared_results):
    workflow = Workflow(tmp_path, shared_results)
    workflow.command(**SETTINGS)
    command = venv / "bin/magnetrawl", "run", "all", "--cores", "2", "--sdm", "conda"
    start = time.perf_counter()
    environment = build_environment(workflow, *command)
    built = time.perf_counter()
    succeed(tmp_path, *command)

    names = [str(path.relative_to(plain.results).with_suffix("")) for path in plain.results.rglob("*.parquet")]
    print(f"\nbuilt in {built - start:.0f} s, ran in {time.perf_counter() - built:.0f} s; {len(names)} tables")
    assert len(workflow.table("catalog")) > 0
    assert (workflow.results / "report/index.html").exists()
    assert_same(workflow, plain, names, environment)


def test_the_imaging_job_runs_in_a_stand_in_for_heasofts_environment(venv, plain, tmp_path):
    """The package is replaced by its Python dependencies and its greeting, and the imager is the native one."""
    copy = shutil.copytree(next(venv.glob("lib/python3.*/site-packages/magnetrawl/_workflow")), tmp_path / "copy")
    stand_in = yaml.safe_load((copy / "envs/heasoft.yaml").read_text()) | {"channels": ["conda-forge"]}
    assert stand_in["dependencies"][0].startswith("heasoft ")
    stand_in["dependencies"][:1] = ["numpy", "scipy", "astropy-base"]
    (copy / "envs/magnetrawl.yaml").write_text(yaml.safe_dump(stand_in))
    shebang, _, mend = (copy / "envs/heasoft.post-deploy.sh").read_text().partition("\n")
    (copy / "envs/magnetrawl.post-deploy.sh").write_text(f"{shebang}\n{GREET_AS_HEASOFT_DOES}{mend}")

    workflow = Workflow(shutil.copytree(plain.folder, tmp_path / "run"))
    names = ["days/2020-04-27/bat_images", "days/2020-04-27/bat_peaks"]
    command = [venv / "bin/snakemake", f"out/{names[0]}.parquet", "--force", "--allowed-rules", "image_bat_day"]
    command += ["-c1", "-s", copy / "Snakefile", "--configfile", "config.yaml", "--sdm", "conda"]
    environment = build_environment(workflow, *command)
    succeed(workflow.folder, *command)
    assert len(workflow.table(names[1])) > 0
    assert_same(workflow, plain, names, environment)

    activation = environment / "etc/conda/activate.d/heainit.sh"
    activation.with_suffix(".sh.original").replace(activation)
    assert "Unable to determine Python version" in run(workflow.folder, *command).stdout
