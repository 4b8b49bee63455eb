"""Record the latest run's config, defaults and package versions, and compare a new run with them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from magnetrawl.config import Config, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.files import write_lines
from magnetrawl.planning import setting_text
from magnetrawl.provenance import __version__, package_versions

RECORDED_CONFIG = "provenance/config.yaml"
"""The latest run's config, in the results folder. Every release of magnetrawl writes this file, so its presence
shows that a run has used the folder.
"""
_FIRST_RELEASE_DEFAULTS = {"clustering.pair_model": "auto", "selection.pastro": "paper"}
"""The defaults in which the first release differed from the second. Neither release recorded its defaults,
and both have the version number 0.1.0.
"""


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting in a nested mapping with its dotted key, such as `search.threshold_sigma`."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _flat_settings(config: Config) -> dict[str, Any]:
    """Return every setting of a config by its dotted key."""
    return dict(_flat(config.model_dump(mode="json")))


def _read(path: Path) -> dict[str, Any]:
    """Read a YAML file that a run recorded, or raise an `InputError` if it is damaged."""
    try:
        content = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError:
        content = None
    if not isinstance(content, dict):
        raise InputError(path, "is damaged and cannot be read as the record of a run; delete it")
    return content


def record_run(results: Path, config: Config) -> None:
    """Store the config with all defaults filled in (itself a valid config), the defaults, and the package versions."""
    folder = results / "provenance"
    settings = {key: value for key, value in config.model_dump(mode="json").items() if value != []}
    defaults = {"version": __version__, "defaults": _flat_settings(parse_settings({}))}
    write_lines(
        results / RECORDED_CONFIG, yaml.safe_dump(settings, sort_keys=False, default_flow_style=None).splitlines()
    )
    write_lines(folder / "defaults.yaml", yaml.safe_dump(defaults).splitlines())
    write_lines(folder / "packages.txt", (f"{name}=={version}" for name, version in package_versions().items()))


def _last_release(folder: Path) -> tuple[str, dict[str, Any]]:
    """Return the version that last ran in a folder and its defaults, given the folder `provenance`."""
    if (folder / "defaults.yaml").exists():
        record = _read(folder / "defaults.yaml")
        return str(record.get("version")), record.get("defaults", {})
    # The first release did not write the folder `stages`.
    if (folder / "stages").exists():
        return "0.1.0 (the second release)", {}
    return "0.1.0 (the first release)", _FIRST_RELEASE_DEFAULTS


def upgrade_lines(results: Path, config: Config, given: Mapping[str, Any]) -> Iterator[str]:
    """Yield a line if another release last ran in the folder, and one for each changed default that this run uses.

    `given` is the config as the user wrote it, without the defaults.
    """
    if not (results / RECORDED_CONFIG).exists():
        return
    version, earlier = _last_release(results / "provenance")
    if version != __version__:
        yield f"The last run in this folder was of magnetrawl {version}, and this is {__version__}."
    defaults, in_use, set_by_user = _flat_settings(parse_settings({})), _flat_settings(config), dict(_flat(given))
    for key, before in earlier.items():
        if key in defaults and key not in set_by_user and in_use.get(key) == defaults[key] != before:
            was, now = setting_text(before), setting_text(defaults[key])
            yield f"The default of {key} has changed from {was} to {now}. To keep the old one, set it in the config."


def changed_sections(results: Path, config: Config) -> list[str]:
    """Return the top-level keys in which a config differs from that of the folder's latest run."""
    if not (path := results / RECORDED_CONFIG).exists():
        return []
    last = parse_settings(_read(path))
    return [key for key in Config.model_fields if key != "results" and getattr(last, key) != getattr(config, key)]
