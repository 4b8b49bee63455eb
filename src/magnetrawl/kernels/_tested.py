"""The versions of other packages on which the shortcuts that lean on their insides were tested."""

import logging
import sys
from functools import cache

TESTED_VERSIONS = {"jax": "0.10", "numba": "0.65", "snakemake": "9.27"}
"""Those of `envs/requirements.txt`, to the minor version."""

log = logging.getLogger(__name__)


def _installed(package: str) -> str:
    if version := getattr(sys.modules.get(package), "__version__", None):
        return version
    from importlib import metadata  # It is slow to import, and most jobs do without it.

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "none"


@cache
def _log_once(shortcut: str, package: str, version: str) -> None:
    log.info("doing without %s: tested with %s %s, but found %s", shortcut, package, TESTED_VERSIONS[package], version)


def is_tested_with(shortcut: str, *packages: str) -> bool:
    """Tell whether a shortcut was tested with the installed versions of some packages, and log it once if not.

    Parameters
    ----------
    shortcut
        Its name in the log, such as `warm starts`.
    *packages
        Those that it leans on, of `jax`, `numba` and `snakemake`. None of them is imported.

    Returns
    -------
    bool
        Whether each has the tested minor version.
    """
    for package in packages:
        if (version := _installed(package)).split(".")[:2] != TESTED_VERSIONS[package].split("."):
            _log_once(shortcut, package, version)
            return False
    return True
