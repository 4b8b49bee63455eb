"""What a results folder keeps of its latest run: the config, the defaults behind it, and the packages."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from magnetrawl.config import Config, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.provenance import __version__, package_versions

_FIRST_RELEASE_DEFAULTS = {"clustering.pair_model": "auto", "selection.pastro": "paper"}
"""Where it differed from the second. Neither recorded its defaults, and both call themselves 0.1.0."""


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _defaults() -> dict[str, Any]:
    return dict(_flat(parse_settings({}).model_dump(mode="json")))


def _read(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError:
        content = None
    if not isinstance(content, dict):
        raise InputError(path, "is no longer the record of a run; delete it")
    return content


def record_run(results: Path, config: Config) -> None:
    """Store the config with every default filled in, which serves as a config again, the defaults and the packages."""
    folder = results / "provenance"
    settings = {key: value for key, value in config.model_dump(mode="json").items() if value != []}
    write_lines(folder / "config.yaml", yaml.safe_dump(settings, sort_keys=False, default_flow_style=None).splitlines())
    write_lines(
        folder / "defaults.yaml", yaml.safe_dump({"version": __version__, "defaults": _defaults()}).splitlines()
    )
    write_lines(folder / "packages.txt", (f"{name}=={version}" for name, version in package_versions().items()))


def _last_release(folder: Path) -> tuple[str, dict[str, Any]]:
    if (folder / "defaults.yaml").exists():
        record = _read(folder / "defaults.yaml")
        return str(record.get("version")), record.get("defaults", {})
    if (folder / "stages").exists():
        return "0.1.0 (the second release)", {}
    return "0.1.0 (the first release)", _FIRST_RELEASE_DEFAULTS


def upgrade_lines(results: Path, config: Config, given: Mapping[str, Any]) -> Iterator[str]:
    """Name the release that last ran in a folder if it is another, and the changed defaults that this config takes."""
    if not (results / "provenance/config.yaml").exists():
        return
    version, earlier = _last_release(results / "provenance")
    if version != __version__:
        yield f"The last run in this folder was of magnetrawl {version}, and this is {__version__}."
    defaults, in_use, own = _defaults(), dict(_flat(config.model_dump(mode="json"))), dict(_flat(given))
    for key, before in earlier.items():
        if key in defaults and key not in own and in_use.get(key) == defaults[key] != before:
            was, now = (json.dumps(value).replace('"', "") for value in (before, defaults[key]))
            yield f"The default of {key} has changed from {was} to {now}. To keep the old one, set it in the config."


def changed_sections(results: Path, config: Config) -> list[str]:
    """Name the top-level keys in which a config differs from that of the folder's latest run."""
    if not (path := results / "provenance/config.yaml").exists():
        return []
    last = parse_settings(_read(path))
    return [key for key in Config.model_fields if key != "results" and getattr(last, key) != getattr(config, key)]
