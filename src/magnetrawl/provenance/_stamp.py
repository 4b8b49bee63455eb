"""Build the provenance stamp in each table's metadata: the rule, its settings, the config and the package versions."""

import json
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from magnetrawl.files import files_used
from magnetrawl.provenance._job_record import digest
from magnetrawl.provenance._version import __version__

STAMP: dict[str, str] = {}
"""The metadata that is added to every table that this process writes."""


def package_versions() -> dict[str, str]:
    """Look up the versions of magnetrawl, Python and each installed dependency.

    Returns
    -------
    dict
        Each version, by the name of its package.
    """
    required = (line for line in metadata.requires("magnetrawl") or () if "extra ==" not in line)
    names = sorted({"jaxlib", *(re.split(r"[^\w.-]", line)[0] for line in required)})
    found = {name: each.version for name in names if (each := next(iter(metadata.distributions(name=name)), None))}
    return {"magnetrawl": __version__, "python": platform.python_version()} | found


@cache
def packages_digest() -> str:
    """Hash the result of `package_versions`.

    Returns
    -------
    str
        Sixteen hexadecimal digits.
    """
    return digest(f"{name} {version}" for name, version in package_versions().items())


def stamp_tables(rule: str, settings: Mapping[str, Any], config: Mapping[str, Any]) -> None:
    """Set the provenance stamp of every table that this process writes from now on.

    Parameters
    ----------
    rule
        The name of the job's rule.
    settings
        The settings that the rule uses, with its version.
    config
        The config, as the user gave it.
    """
    record = {"rule": rule, "settings": settings, "config": config, "packages": package_versions()}
    STAMP["provenance"] = json.dumps(record, default=str)


def raw_file_rows(records: Iterable[str | Path]) -> Iterator[dict[str, Any]]:
    """Convert jobs' inventories (their lists of mission data files) into rows of `provenance/raw_files.parquet`.

    Parameters
    ----------
    records
        The paths of the inventories, each of which is in a folder named after its day.

    Yields
    ------
    dict
        The `day`, `file`, `version` (the number after `v` in the name) and `fault` (the error message, or None) of each
        file that a job read.
    """
    for record in map(Path, records):
        for name, error in files_used(record).items():
            version = int(found[1]) if (found := re.search(r"v(\d+)\.", name)) else None
            yield {"day": record.parent.name, "file": name, "version": version, "fault": error}
