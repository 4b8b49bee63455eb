"""Checks of HEASoft and SLURM, both of which are optional."""

import os
import re
import shutil
import subprocess
from functools import partial
from importlib import import_module

from magnetrawl.bat import MIN_HEASOFT_VERSION, caldb_has_bat, choose_imager
from magnetrawl.checks._running import Check, Outcome, fault, note
from magnetrawl.config import Config
from magnetrawl.errors import PassingError

_TASKS = ("bathotpix", "batfftimage", "batcelldetect")
_TIMEOUT_S = 15


def _output_of(*command: str) -> str:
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
    printed = _output_of("fversion") if shutil.which("fversion") else ""
    version = re.search(r"V(\d+)\.(\d+)\S*", printed)
    if version and (int(version[1]), int(version[2])) < MIN_HEASOFT_VERSION:
        return fault(f"{version[0]} is too old")
    if missing := [task for task in _TASKS if not shutil.which(task)]:
        return fault(f"the PATH lacks {', '.join(missing)}")
    if not hasattr(import_module("heasoftpy.utils"), "local_pfiles_context"):
        return fault("its heasoftpy is too old: it lacks local_pfiles_context")
    if not version:
        return note("it has BAT's tasks and a recent heasoftpy, but fversion does not tell its version")
    text = f"{version[0]} in {os.environ['HEADAS']}"
    if not caldb_has_bat():
        return note(f"{text}; $CALDB lacks BAT's files, so batdetmask is left out")
    return Outcome(text)


def _heasoft(config: Config | None) -> Outcome:
    asked = config.bat.imager if config else "auto"
    if asked == "native" or (config and config.bat.archive == "none"):
        return note("this config does not use it")
    if choose_imager("auto", conda_deploys=False) == "heasoft":
        return _installed_heasoft()
    text = "HEADAS is set, but this Python has no heasoftpy" if os.environ.get("HEADAS") else "it is not set up"
    if asked == "auto":
        return note(f"{text}, so the native imager is used")
    if shutil.which("conda"):
        return note(text, "Run with --sdm conda, which installs it")
    return fault(f"bat.imager is heasoft, but {text}, and conda is not on the PATH")


def _slurm() -> Outcome:
    if not shutil.which("sbatch"):
        return note("sbatch is not on the PATH, so jobs can run only on this machine")
    version = _output_of("sbatch", "--version")
    partitions = [line.split() for line in _output_of("sinfo", "--noheader", "--format=%P %a").splitlines()]
    up = list(dict.fromkeys(fields[0] for fields in partitions if fields[1:] == ["up"]))
    if not up:
        return fault(f"{version}; no partition is up")
    text = f"{version}; partitions {', '.join(up)}"
    try:
        _output_of("sacct", "--noheader", "--allocations", "--starttime=now")
    except PassingError as error:
        return note(f"{text}; {error}", "Run with --slurm-status-command squeue")
    if not any(name.endswith("*") for name in up):
        return note(f"{text}; none is the default", "Name one in a copy of the profile")
    return Outcome(text)


def program_checks(config: Config | None) -> list[Check]:
    oldest = ".".join(map(str, MIN_HEASOFT_VERSION))
    advice = f"Install HEASoft {oldest} or later with Swift's tasks and source headas-init, or set bat.imager to native"
    return [
        Check("HEASoft", partial(_heasoft, config), advice),
        Check("SLURM", _slurm, "Ask the cluster's staff, or run without --profile slurm"),
    ]
