"""From what the user wrote to a validated config, or to a message that names the key."""

import difflib
import logging
import re
from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from magnetrawl.config._downloads import is_remote
from magnetrawl.config._model import Config, DayRange
from magnetrawl.config._sources import KnownSources
from magnetrawl.config._types import Section
from magnetrawl.errors import InputError

log = logging.getLogger(__name__)


def subsection(field: FieldInfo) -> type[Section] | None:
    """The section that a key holds, alone or in a list."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)


def all_keys(section: type[Section] = Config, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in section.model_fields.items():
        yield prefix + name, field
        if inner := subsection(field):
            yield from all_keys(inner, f"{prefix}{name}.")


def _nearest(word: str, choices: list[str]) -> str:
    return difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0)[0]


def _nearest_key(key: str) -> str:
    keys = [*dict(all_keys()), *dict(all_keys(DayRange, "days.")), *dict(all_keys(DayRange, "hours."))]
    keys.append("days.near_triggers")
    parent, _, name = key.rpartition(".")
    siblings = {valid.rpartition(".")[2]: valid for valid in keys if valid.rpartition(".")[0] == parent}
    if close := difflib.get_close_matches(name.lower(), siblings, n=1, cutoff=0.8):
        return siblings[close[0]]
    misplaced = [valid for valid in keys if valid.rpartition(".")[2] == name]
    return misplaced[0] if misplaced else siblings[_nearest(name, list(siblings))]


def _explain(problem: ErrorDetails) -> str:
    key = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key} (the nearest valid one is {_nearest_key(key)})"
    if problem["type"] == "missing" and not isinstance(problem["loc"][-1], int):
        return "bat.archive is required" if key == "bat" else f"{key} is required"
    rule = re.sub(r"^(Input|Value error,) ", "", problem["msg"])
    if problem["type"] == "model_type":
        rule = "should hold keys and values"
    if problem["type"] == "literal_error":
        choices = re.findall(r"\w+", problem["ctx"]["expected"].replace(" or ", ", "))
        rule += f" (the nearest is {_nearest(str(problem['input']), choices)})"
    return f"{key} is {problem['input']!s}: {rule}"


def _problems(error: ValidationError) -> list[str]:
    """One message for each key at fault: a bad item also makes its list too short, which would only mislead."""
    first_of_key: dict[tuple[str, ...], ErrorDetails] = {}
    for problem in error.errors():
        first_of_key.setdefault(tuple(part for part in problem["loc"] if isinstance(part, str)), problem)
    return [_explain(problem) for problem in first_of_key.values()]


_FILE_KEYS = (
    "triggers",
    "followups",
    "gbm.trigger_catalog",
    "gbm.response_database",
    "bat.aperture",
    "bat.teldef",
    "association.overrides",
    "rates.distances",
    *(f"known_sources.{name}" for name in KnownSources.model_fields),
)


def _address_faults(key: str, source: str) -> Iterator[str]:
    schemes = ["http://", "https://", "s3://"] if key.endswith("archive") else ["http://", "https://"]
    if source != "heasarc" and not re.fullmatch(rf"({'|'.join(schemes)})[^/\s{{}}]+[^\s{{}}]*", source):
        yield f"{key} is {source}: a URL should begin with {' or '.join(schemes)}, name a host, and hold no space"


def _was_read(config: Config, inventory: str) -> bool:
    """Whether some job has read the archive, which may then be gone. The plan refuses a job that still needs it."""
    return any(any(Path(config.results, days).glob(f"*/{inventory}")) for days in ("days", "followups/days"))


def _archive_faults(config: Config) -> Iterator[str]:
    gbm, bat = config.gbm.archive, config.bat.archive
    reads_gbm = bool(config.followups or not config.triggers)
    if not reads_gbm and gbm not in (None, "none"):
        log.warning("gbm.archive is not read, because the run starts from the table %s", config.triggers)
    if config.triggers and config.source:
        yield "source needs a search of the photons, so it cannot be used with a table of triggers"
    if config.triggers and config.hours:
        yield "hours are those of a search; of a table of triggers, choose days"
    if reads_gbm:
        needed = {"days": config.all_days() or config.followups, "gbm.archive": gbm}
        yield from (f"{key} is required" for key, value in needed.items() if not value)
    for key, archive, words, record in (
        ("gbm.archive", gbm if reads_gbm else None, ["simulated"], "raw_files.txt"),
        ("bat.archive", bat, ["simulated", "none"], "bat_rate_files.txt"),
    ):
        if archive and is_remote(archive):
            yield from _address_faults(key, archive)
        elif archive and archive not in words and not Path(archive).is_dir() and not _was_read(config, record):
            yield f"{key} is {archive}: should be an existing folder, a URL, heasarc or {' or '.join(words)}"
    if bat == "simulated" and (gbm != "simulated" or config.triggers):
        yield "bat.archive is simulated: that needs days and a simulated gbm.archive, without triggers"


def _choice_faults(config: Config) -> Iterator[str]:
    if config.data_choice() == "unbiased":
        return
    key = "gbm.data: triggered" if config.gbm.data == "triggered" else "near_triggers"
    if config.triggers or not config.all_days():
        yield f"{key} chooses the data of a search, so it needs days, and no table under triggers"
    elif config.gbm.trigger_catalog == "none":
        yield f"{key} needs GBM's trigger catalog: set gbm.trigger_catalog to heasarc, a CSV of fermigtrig, or its URL"
    if config.near_triggers is not None and config.hours and not config.days:
        yield "near_triggers chooses among days, and the config has only hours"
    if config.gbm.data == "triggered" and config.gbm.archive == "simulated":
        yield "gbm.data is triggered, but the simulated archive has no triggered files"


def _path_faults(config: Config) -> Iterator[str]:
    yield from _archive_faults(config)
    yield from _choice_faults(config)
    paths = {key: attrgetter(key)(config) for key in _FILE_KEYS}
    paths |= {f"spin.par_files.{name}": path for name, path in config.spin.par_files.items()}
    for key, path in paths.items():
        if key == "gbm.trigger_catalog" and is_remote(path):
            yield from _address_faults(key, path)
        elif path is not None and path != "none" and not Path(path).is_file():
            yield f"{key} is {path}: should be an existing file"
        elif path is not None and re.search("[{}]", path) and key != "gbm.response_database":
            yield f"{key} is {path}: should be a path without braces, which Snakemake takes for wildcards"
    if Path(config.results).is_file() or re.search("[{}]", config.results):
        yield f"results is {config.results}: should be a folder, without braces in its name"


def _validated(settings: Mapping[str, Any], subject: str) -> Config:
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        raise InputError(subject, "; ".join(_problems(error))) from None


def read_config_file(path: Path) -> dict[str, Any]:
    """Give the keys and values of a YAML file, not yet validated."""
    try:
        settings = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    except yaml.MarkedYAMLError as error:
        # The whole message would quote a piece of the line, which may be a piece of a password.
        place = f" in line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(path, f"is not YAML{place} ({error.problem})") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(path, f"is not YAML ({error})") from error
    if not isinstance(settings, dict):
        raise InputError(path, "should hold keys and values")
    return settings


def parse_settings(sections: Mapping[str, Any]) -> Config:
    """Validate some sections of a config, for work that has no results folder. No path is looked up."""
    if not isinstance(sections, Mapping):
        raise InputError(
            "settings", "should be a mapping of config sections, such as {'search': {'threshold_sigma': 7}}"
        )
    return _validated({"results": ".", "bat": {"archive": "none"}, **sections}, "settings")


def check_gbm_archive(archive: str) -> None:
    """Raise an `InputError` unless this is a folder, a URL, `heasarc` or `simulated`."""
    if is_remote(archive):
        for fault in _address_faults("archive", archive):
            raise InputError("settings", fault)
    elif archive != "simulated" and not Path(archive).is_dir():
        raise InputError(archive, "should be an existing folder, a URL, heasarc or simulated")


def parse_config(settings: Mapping[str, Any]) -> Config:
    """Validate the contents of a config file and fill in the defaults.

    The workflow checks its config with this function, so it can be used to check a config before a run, or to look up a
    default.

    Parameters
    ----------
    settings
        The config as nested mappings, such as `yaml.safe_load` returns for a config file.

    Returns
    -------
    Config
        The validated config. Its sections and keys are attributes, such as `config.search.threshold_sigma`.

    Raises
    ------
    InputError
        If a key is unknown, missing or impossible, or names a file that does not exist. The message names each such
        key.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> from magnetrawl.config import parse_config
    >>> mine = {"results": "out", "days": ["2020-04-27"], "gbm": {"archive": "heasarc"}, "bat": {"archive": "none"}}
    >>> parse_config(mine).selection.max_epeak_kev
    60
    >>> try:
    ...     parse_config(mine | {"selection": {"max_epeak": 50}})
    ... except mt.InputError as error:
    ...     print(error)
    config: unknown key selection.max_epeak (the nearest valid one is selection.max_epeak_kev)
    """
    config = _validated(settings, "config")
    if faults := list(_path_faults(config)):
        raise InputError("config", "; ".join(faults))
    return config
