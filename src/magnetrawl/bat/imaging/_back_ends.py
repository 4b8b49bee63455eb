"""Choose between the native and the HEASoft imager. The choice is made before any job starts.

The native imager is this package's own, and HEASoft is NASA's analysis software. The CALDB is HEASARC's calibration
database.
"""

import os
from importlib.util import find_spec
from pathlib import Path

from magnetrawl.errors import InputError

MIN_HEASOFT_VERSION = (6, 32)
"""The oldest version of HEASoft whose heasoftpy the imager can use."""
_HOW_TO_INSTALL = (
    "bat.imager is heasoft, but HEASoft is not set up (HEADAS and heasoftpy). Either run snakemake with `--sdm conda`, "
    f"which installs envs/heasoft.yaml; or install HEASoft {MIN_HEASOFT_VERSION[0]}.{MIN_HEASOFT_VERSION[1]} or later "
    "and source its headas-init script; or set bat.imager to native"
)


def caldb_is_remote() -> bool:
    """Return True if the environment variable `CALDB` is a URL."""
    return "://" in os.environ.get("CALDB", "")


def caldb_has_bat() -> bool:
    """Check whether the calibration database in `$CALDB` has BAT's files.

    Returns
    -------
    bool
        True for a folder that contains BAT's index. Also True for any URL, which is assumed complete and not contacted.
    """
    caldb = os.environ.get("CALDB")
    if not caldb:
        return False
    return caldb_is_remote() or Path(caldb, "data/swift/bat/caldb.indx").is_file()


def choose_imager(requested: str, *, conda_deploys: bool) -> str:
    """Decide which imager a run uses. Raise an `InputError` if HEASoft is requested but not available.

    Parameters
    ----------
    requested
        The setting `bat.imager`: `auto`, `native` or `heasoft`.
    conda_deploys
        Whether Snakemake installs the rules' conda environments, which include HEASoft.

    Returns
    -------
    str
        `heasoft` or `native`. For `auto`, it is `heasoft` only if HEASoft is already set up.
    """
    is_set_up = bool(os.environ.get("HEADAS")) and find_spec("heasoftpy") is not None
    if requested == "heasoft" and not (is_set_up or conda_deploys):
        raise InputError("config", _HOW_TO_INSTALL)
    return requested if requested != "auto" else "heasoft" if is_set_up else "native"
