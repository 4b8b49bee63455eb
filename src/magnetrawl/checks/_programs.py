"""Check the two optional programs: HEASoft, which can make the BAT images, and SLURM, which runs jobs on a cluster.

HEASoft is NASA's software for high-energy data, and heasoftpy is its Python interface. Without it, the images are made
by magnetrawl's own ("native") imager.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

import os
import re
import shutil
import subprocess
from functools import partial
from importlib import import_module

from magnetrawl.bat import MIN_HEASOFT_VERSION, caldb_has_bat, choose_imager
from magnetrawl.checks._running import Check, Outcome, failure, note
from magnetrawl.config import Config
from magnetrawl.errors import PassingError

_TASKS = ("bathotpix", "batfftimage", "batcelldetect")
"""The HEASoft programs that find noisy detectors, make a sky image, and find the sources in it."""
_TIMEOUT_S = 15


def _output_of(*command: str) -> str:
    """Run a command and return its output. Raise `PassingError` if it cannot start, fails or times out."""
    try:
        finished = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S
        )
    except subprocess.TimeoutExpired as error:
        raise PassingError(command[0], f"no answer in {_TIMEOUT_S} s") from error
    except OSError as error:
        raise PassingError(command[0], f"cannot be run ({error.strerror})") from error
    if finished.returncode:
        raise PassingError(command[0], f"exit code {finished.returncode} ({finished.stderr.strip()[-200:]})")
    return finished.stdout.strip()


def _installed_heasoft() -> Outcome:
    """Check that the installed HEASoft is recent enough, and has BAT's tasks and a suitable heasoftpy."""
    # `fversion` is the HEASoft program that prints the version. `HEADAS` is the folder of the installation.
    printed = _output_of("fversion") if shutil.which("fversion") else ""
    version = re.search(r"V(\d+)\.(\d+)\S*", printed)
    if version and (int(version[1]), int(version[2])) < MIN_HEASOFT_VERSION:
        return failure(f"{version[0]} is too old")
    if missing := [task for task in _TASKS if not shutil.which(task)]:
        return failure(f"the PATH lacks {', '.join(missing)}")
    # The imager needs this function to give each job its own HEASoft parameter files.
    if not hasattr(import_module("heasoftpy.utils"), "local_pfiles_context"):
        return failure("its heasoftpy is too old: it lacks local_pfiles_context")
    if not version:
        return note("it has BAT's tasks and a recent heasoftpy, but fversion does not tell its version")
    text = f"{version[0]} in {os.environ['HEADAS']}"
    # `$CALDB` is the local calibration database. With it, `batdetmask` masks the detectors that are known to be bad.
    if not caldb_has_bat():
        return note(f"{text}; $CALDB lacks BAT's files, so the task batdetmask will be skipped")
    return Outcome(text)


def _heasoft(config: Config | None) -> Outcome:
    """Check HEASoft if the run would use it, and otherwise give a note that says why it would not."""
    asked = config.bat.imager if config else "auto"
    if asked == "native" or (config and config.bat.archive == "none"):
        return note("this config does not use HEASoft")
    # `auto` gives `heasoft` only if HEASoft is already set up, with heasoftpy in this Python.
    if choose_imager("auto", conda_deploys=False) == "heasoft":
        return _installed_heasoft()
    text = "HEADAS is set, but this Python has no heasoftpy" if os.environ.get("HEADAS") else "HEASoft is not set up"
    if asked == "auto":
        return note(f"{text}, so the native imager is used")
    if shutil.which("conda"):
        return note(text, "Run with --sdm conda, which installs it")
    return failure(f"bat.imager is heasoft, but {text}, and conda is not on the PATH")


def _slurm() -> Outcome:
    """Check that SLURM answers and has a partition that is up, if SLURM is installed. No job is submitted."""
    if not shutil.which("sbatch"):
        return note("sbatch is not on the PATH, so jobs can run only on this machine")
    version = _output_of("sbatch", "--version")
    # Each line has the name of a partition (a queue of jobs) and whether it is up.
    partitions = [line.split() for line in _output_of("sinfo", "--noheader", "--format=%P %a").splitlines()]
    up = list(dict.fromkeys(fields[0] for fields in partitions if fields[1:] == ["up"]))
    if not up:
        return failure(f"{version}; no partition is up")
    text = f"{version}; partitions {', '.join(up)}"
    # Snakemake follows its jobs with `sacct`, which some clusters do not provide.
    try:
        _output_of("sacct", "--noheader", "--allocations", "--starttime=now")
    except PassingError as error:
        return note(f"{text}; {error}", "Run with --slurm-status-command squeue")
    # sinfo marks the default partition with an asterisk.
    if not any(name.endswith("*") for name in up):
        return note(f"{text}; no partition is the default", "Name a partition in a copy of the SLURM profile")
    return Outcome(text)


def program_checks(config: Config | None) -> list[Check]:
    """Return the checks of HEASoft and SLURM."""
    oldest = ".".join(map(str, MIN_HEASOFT_VERSION))
    advice = f"Install HEASoft {oldest} or later with Swift's tasks and source headas-init, or set bat.imager to native"
    return [
        Check("HEASoft", partial(_heasoft, config), advice),
        Check("SLURM", _slurm, "Ask the cluster's staff, or run without --profile slurm"),
    ]
