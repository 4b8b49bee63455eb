"""Which imaging back end a run uses. This is settled before any job."""

import os
from importlib.util import find_spec
from pathlib import Path

from magnetrawl.errors import InputError

MIN_HEASOFT_VERSION = (6, 32)
"""The oldest HEASoft whose heasoftpy the back end can use."""
_HOW_TO_INSTALL = (
    "bat.imager is heasoft, but HEASoft is not set up (HEADAS and heasoftpy). Either run snakemake with `--sdm conda`, "
    f"which installs envs/heasoft.yaml; or install HEASoft {MIN_HEASOFT_VERSION[0]}.{MIN_HEASOFT_VERSION[1]} or later "
    "and source its headas-init script; or set bat.imager to native"
)


def caldb_is_remote() -> bool:
    return "://" in os.environ.get("CALDB", "")


def caldb_has_bat() -> bool:
    """Whether `$CALDB` is a folder with BAT's index, or a URL. That is taken for the whole CALDB, and not contacted."""
    caldb = os.environ.get("CALDB")
    if not caldb:
        return False
    return caldb_is_remote() or Path(caldb, "data/swift/bat/caldb.indx").is_file()


def choose_imager(asked: str, *, conda_deploys: bool) -> str:
    """Resolve `auto`, and stop if HEASoft is asked for and cannot be had."""
    is_set_up = bool(os.environ.get("HEADAS")) and find_spec("heasoftpy") is not None
    if asked == "heasoft" and not (is_set_up or conda_deploys):
        raise InputError("config", _HOW_TO_INSTALL)
    return asked if asked != "auto" else "heasoft" if is_set_up else "native"
