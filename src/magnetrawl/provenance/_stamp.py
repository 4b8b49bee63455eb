"""What made a result: the rule, its settings, the config and the versions of the packages."""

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
"""Every table that this process writes carries it."""


def package_versions() -> dict[str, str]:
    """Of magnetrawl, Python, and each dependency that is installed."""
    required = (line for line in metadata.requires("magnetrawl") or () if "extra ==" not in line)
    names = sorted({"jaxlib", *(re.split(r"[^\w.-]", line)[0] for line in required)})
    found = {name: each.version for name in names if (each := next(iter(metadata.distributions(name=name)), None))}
    return {"magnetrawl": __version__, "python": platform.python_version()} | found


@cache
def packages_digest() -> str:
    """Give a digest of `package_versions`."""
    return digest(f"{name} {version}" for name, version in package_versions().items())


def stamp_tables(rule: str, settings: Mapping[str, Any], config: Mapping[str, Any]) -> None:
    """Have every table that this process writes say what made it."""
    record = {"rule": rule, "settings": settings, "config": config, "packages": package_versions()}
    STAMP["provenance"] = json.dumps(record, default=str)


def raw_file_rows(records: Iterable[str | Path]) -> Iterator[dict[str, Any]]:
    """From inventories, each of which lies in its day's folder."""
    for record in map(Path, records):
        for name, fault in files_used(record).items():
            version = int(found[1]) if (found := re.search(r"v(\d+)\.", name)) else None
            yield {"day": record.parent.name, "file": name, "version": version, "fault": fault}
