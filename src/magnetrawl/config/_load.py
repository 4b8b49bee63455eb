"""Read and validate a config, and explain each mistake in a message that names its key.

A config is the YAML file, or the nested mapping, that gives the settings of a run. In it, an archive is the folder or
server from which a mission's files are read, and the key `triggers` names a user's table of triggers that replaces the
search of GBM's data.
"""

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
    """Return the class of the section that a key contains, alone or in a list, or None for a plain setting."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)), None)


def all_keys(section: type[Section] = Config, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Yield the dotted name and the field of every key in a section, including the keys of its subsections."""
    for name, field in section.model_fields.items():
        yield prefix + name, field
        if inner := subsection(field):
            yield from all_keys(inner, f"{prefix}{name}.")


def _nearest(word: str, choices: list[str]) -> str:
    """Return the choice that is spelled most like a word."""
    return difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0)[0]


def _nearest_key(key: str) -> str:
    """Return the valid key that the user most likely meant by an unknown one.

    A similar name in the same section is preferred, and next the same name in another section.
    """
    keys = [*dict(all_keys()), *dict(all_keys(DayRange, "days.")), *dict(all_keys(DayRange, "hours."))]
    keys.append("days.near_triggers")
    parent, _, name = key.rpartition(".")
    siblings = {valid.rpartition(".")[2]: valid for valid in keys if valid.rpartition(".")[0] == parent}
    if close := difflib.get_close_matches(name.lower(), siblings, n=1, cutoff=0.8):
        return siblings[close[0]]
    misplaced = [valid for valid in keys if valid.rpartition(".")[2] == name]
    return misplaced[0] if misplaced else siblings[_nearest(name, list(siblings))]


def _explain(problem: ErrorDetails) -> str:
    """Turn one of pydantic's errors into a message that names the key and says what is wrong with it."""
    key = ".".join(str(part) for part in problem["loc"] if not isinstance(part, int))
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key} (the nearest valid one is {_nearest_key(key)})"
    if problem["type"] == "missing" and not isinstance(problem["loc"][-1], int):
        return "bat.archive is required" if key == "bat" else f"{key} is required"
    rule = re.sub(r"^(Input|Value error,) ", "", problem["msg"])
    if problem["type"] == "model_type":
        rule = "should contain keys and values"
    if problem["type"] == "literal_error":
        choices = re.findall(r"\w+", problem["ctx"]["expected"].replace(" or ", ", "))
        rule += f" (the nearest is {_nearest(str(problem['input']), choices)})"
    return f"{key} is {problem['input']!s}: {rule}"


def _validation_messages(error: ValidationError) -> list[str]:
    """Return one message for each invalid key.

    Only a key's first error is reported. A bad item in a list also makes the list too short, and saying so would
    mislead.
    """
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
"""The keys whose values name a file that must exist."""


def _url_problems(key: str, source: str) -> Iterator[str]:
    """Yield a message if a remote archive or table is neither `heasarc` nor a usable URL."""
    schemes = ["http://", "https://", "s3://"] if key.endswith("archive") else ["http://", "https://"]
    if source != "heasarc" and not re.fullmatch(rf"({'|'.join(schemes)})[^/\s{{}}]+[^\s{{}}]*", source):
        yield f"{key} is {source}: a URL should begin with {' or '.join(schemes)}, name a host, and contain no spaces"


def _was_read(config: Config, inventory: str) -> bool:
    """Return whether a job has already read an archive, and left a list of its files under the name `inventory`.

    Such an archive need not exist any longer. If another job still needs it, that job is refused when the run is
    planned.
    """
    return any(any(Path(config.results, days).glob(f"*/{inventory}")) for days in ("days", "followups/days"))


def _archive_problems(config: Config) -> Iterator[str]:
    """Yield a message for each archive that is missing or unusable, and for keys that conflict with `triggers`."""
    gbm, bat = config.gbm.archive, config.bat.archive
    reads_gbm = bool(config.followups or not config.triggers)
    if not reads_gbm and gbm not in (None, "none"):
        log.warning("gbm.archive is not read, because the run starts from the table %s", config.triggers)
    if config.triggers and config.source:
        yield "source needs a search of GBM's photon data, so it cannot be used with a table of triggers"
    if config.triggers and config.hours:
        yield "hours cannot be used with a table of triggers; use days to choose among the table's rows"
    if reads_gbm:
        needed = {"days": config.all_days() or config.followups, "gbm.archive": gbm}
        yield from (f"{key} is required" for key, value in needed.items() if not value)
    for key, archive, keywords, inventory in (
        ("gbm.archive", gbm if reads_gbm else None, ["simulated"], "raw_files.txt"),
        ("bat.archive", bat, ["simulated", "none"], "bat_rate_files.txt"),
    ):
        if archive and is_remote(archive):
            yield from _url_problems(key, archive)
        elif archive and archive not in keywords and not Path(archive).is_dir() and not _was_read(config, inventory):
            yield f"{key} is {archive}: should be an existing folder, a URL, heasarc or {' or '.join(keywords)}"
    if bat == "simulated" and (gbm != "simulated" or config.triggers):
        yield "bat.archive is simulated: that needs days, a simulated gbm.archive, and no table under triggers"


def _data_choice_problems(config: Config) -> Iterator[str]:
    """Yield a message for each reason why the data cannot be chosen from GBM's on-board triggers as requested."""
    if config.data_choice() == "unbiased":
        return
    key = "gbm.data: triggered" if config.gbm.data == "triggered" else "near_triggers"
    if config.triggers or not config.all_days():
        yield f"{key} chooses which data are searched, so it needs days and no table under triggers"
    elif config.gbm.trigger_catalog == "none":
        yield f"{key} needs GBM's trigger catalog: set gbm.trigger_catalog to heasarc, a CSV of fermigtrig, or its URL"
    if config.near_triggers is not None and config.hours and not config.days:
        yield "near_triggers chooses which of the days are searched, but the config has only hours and no days"
    if config.gbm.data == "triggered" and config.gbm.archive == "simulated":
        yield "gbm.data is triggered, but the simulated archive has no triggered files"


def _input_problems(config: Config) -> Iterator[str]:
    """Yield a message for each problem with the archives, the choice of data, the input files or the results folder."""
    yield from _archive_problems(config)
    yield from _data_choice_problems(config)
    paths = {key: attrgetter(key)(config) for key in _FILE_KEYS}
    paths |= {f"spin.par_files.{name}": path for name, path in config.spin.par_files.items()}
    for key, path in paths.items():
        if key == "gbm.trigger_catalog" and is_remote(path):
            yield from _url_problems(key, path)
        elif path is not None and path != "none" and not Path(path).is_file():
            yield f"{key} is {path}: should be an existing file"
        elif path is not None and re.search("[{}]", path) and key != "gbm.response_database":
            yield f"{key} is {path}: should be a path without braces, which Snakemake takes for wildcards"
    if Path(config.results).is_file() or re.search("[{}]", config.results):
        yield f"results is {config.results}: should be a folder, without braces in its name"


def _validated(settings: Mapping[str, Any], subject: str) -> Config:
    """Return the settings as a `Config`, or raise an `InputError` about `subject` that names every invalid key."""
    try:
        return Config.model_validate(settings)
    except ValidationError as error:
        raise InputError(subject, "; ".join(_validation_messages(error))) from None


def read_config_file(path: Path) -> dict[str, Any]:
    """Read a YAML config file without validating its keys.

    Parameters
    ----------
    path
        The config file.

    Returns
    -------
    dict
        The file's keys and values, as nested mappings.

    Raises
    ------
    InputError
        If the file cannot be read, is not YAML, or does not contain a mapping.
    """
    try:
        settings = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})") from error
    except yaml.MarkedYAMLError as error:
        # YAML's own message is not used, because it quotes the line, which may contain a password.
        location = f" in line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(path, f"is not YAML{location} ({error.problem})") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(path, f"is not YAML ({error})") from error
    if not isinstance(settings, dict):
        raise InputError(path, "should contain keys and values")
    return settings


def parse_settings(sections: Mapping[str, Any]) -> Config:
    """Validate some sections of a config, for work that has no results folder.

    Unlike `parse_config`, this function needs no `results` or archives, and does not check that paths exist.

    Parameters
    ----------
    sections
        Any keys of a config as nested mappings, such as `{"search": {"threshold_sigma": 7}}`.

    Returns
    -------
    Config
        A whole config, with the defaults for everything that was not given.

    Raises
    ------
    InputError
        If a key is unknown or its value is impossible.
    """
    if not isinstance(sections, Mapping):
        raise InputError(
            "settings", "should be a mapping of config sections, such as {'search': {'threshold_sigma': 7}}"
        )
    return _validated({"results": ".", "bat": {"archive": "none"}, **sections}, "settings")


def check_gbm_archive(archive: str) -> None:
    """Check that a value can be used as an archive of GBM data.

    Parameters
    ----------
    archive
        The path of a folder, a URL, `heasarc` or `simulated`.

    Raises
    ------
    InputError
        If the folder does not exist or the URL is malformed.
    """
    if is_remote(archive):
        for problem in _url_problems("archive", archive):
            raise InputError("settings", problem)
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
    if problems := list(_input_problems(config)):
        raise InputError("config", "; ".join(problems))
    return config
