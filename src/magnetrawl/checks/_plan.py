"""From a config file to all its checks."""

from pathlib import Path

from magnetrawl.checks._bat import bat_checks
from magnetrawl.checks._disks import cache_check, disk_checks
from magnetrawl.checks._gbm import gbm_checks
from magnetrawl.checks._programs import program_checks
from magnetrawl.checks._running import Finding, Status, findings_of
from magnetrawl.config import Config, parse_config, parse_settings, read_config_file
from magnetrawl.errors import InputError

_AT_HEASARC = {
    "results": "results",
    "days": ["2020-04-27"],
    "gbm": {"archive": "heasarc"},
    "bat": {"archive": "heasarc"},
}
"""A day of SGR 1935+2154's outburst."""
_LIMIT_S = 90
_TIMEOUT_S = 15


def _config(path: Path | None) -> tuple[Config | None, Finding]:
    """A config whose only fault is a path or an address still serves for the other checks."""
    try:
        settings = read_config_file(path) if path else _AT_HEASARC
        config = parse_settings(settings)
    except InputError as error:
        return None, Finding(Status.FAULT, "config", str(error), "Mend it; archives and disks were not tried")
    try:
        parse_config(settings)
    except InputError as error:
        return config, Finding(Status.FAULT, "config", f"{path}: {error.args[1]}", "Mend it")
    return config, Finding(Status.OK, "config", str(path) if path else f"none, so HEASARC on {config.days[0]}")


def _impatient(config: Config) -> Config:
    limits = {
        "retries": 1,
        "patience_hours": 0,
        "first_pause_s": min(config.downloads.first_pause_s, 1),
        "timeout_s": min(config.downloads.timeout_s, _TIMEOUT_S),
    }
    return config.model_copy(update={"downloads": config.downloads.model_copy(update=limits)})


def run_checks(path: Path | None, *, limit_s: float = _LIMIT_S) -> list[Finding]:
    """Try what a run with this config file assumes, or without one what a run on HEASARC does."""
    config, first = _config(path)
    checks = []
    if config:
        config = _impatient(config)
        checks += [*gbm_checks(config), *bat_checks(config), *disk_checks(config)]
    checks += [cache_check(config), *program_checks(config)]
    return [first, *findings_of(checks, limit_s)]
