"""The version check for speed-ups that rely on the internals of JAX, Numba or Snakemake.

Such a shortcut is used only with the versions on which it was tested.
"""

import logging
import sys
from functools import cache

TESTED_VERSIONS = {"jax": "0.10", "numba": "0.65", "snakemake": "9.27"}
"""The major and minor versions that `envs/requirements.txt` pins."""

log = logging.getLogger(__name__)


def _installed(package: str) -> str:
    """Return a package's version without importing the package, or "none" if it is not installed."""
    if version := getattr(sys.modules.get(package), "__version__", None):
        return version
    from importlib import metadata  # It is slow to import, and most jobs do without it.

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "none"


@cache
def _log_once(shortcut: str, package: str, version: str) -> None:
    """Log that a shortcut is switched off, once in each process."""
    log.info("doing without %s: tested with %s %s, but found %s", shortcut, package, TESTED_VERSIONS[package], version)


def is_tested_with(shortcut: str, *packages: str) -> bool:
    """Tell whether a shortcut was tested with the installed versions of some packages, and log it once if not.

    Parameters
    ----------
    shortcut
        The shortcut's name in the log, such as `the cache of traced kernels`.
    *packages
        The packages that it relies on, from among `jax`, `numba` and `snakemake`. None of them is imported.

    Returns
    -------
    bool
        Whether each package has the tested minor version.
    """
    for package in packages:
        if (version := _installed(package)).split(".")[:2] != TESTED_VERSIONS[package].split("."):
            _log_once(shortcut, package, version)
            return False
    return True
