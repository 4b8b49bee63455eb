"""From a config file to all its checks."""

from pathlib import Path

from magnetrawl.checks._bat import bat_checks
from magnetrawl.checks._disks import cache_check, disk_checks
from magnetrawl.checks._gbm import gbm_checks
from magnetrawl.checks._programs import program_checks
from magnetrawl.checks._running import Finding, Status, findings_of
from magnetrawl.config import Config, parse_config, parse_settings, read_config_file
from magnetrawl.download import ChosenData, current_triggers, known_magnetars
from magnetrawl.errors import InputError, OneLineError
from magnetrawl.sources import resolve_source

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
        return None, Finding(Status.FAILED, "config", str(error), "Mend it; archives and disks were not tried")
    try:
        parse_config(settings)
    except InputError as error:
        return config, Finding(Status.FAILED, "config", f"{path}: {error.args[1]}", "Mend it")
    return config, Finding(Status.OK, "config", str(path) if path else f"none, so HEASARC on {config.days[0]}")


def _impatient(config: Config) -> Config:
    limits = {
        "retries": 1,
        "patience_hours": 0,
        "first_pause_s": min(config.downloads.first_pause_s, 1),
        "timeout_s": min(config.downloads.timeout_s, _TIMEOUT_S),
    }
    return config.model_copy(update={"downloads": config.downloads.model_copy(update=limits)})


def _chosen(config: Config) -> tuple[ChosenData | None, list[Finding]]:
    """The other checks try the days that a run would choose."""
    findings = []
    try:
        if config.source:
            source = resolve_source(config.source, known_magnetars(config))
            text = f"{source.name}, at RA {source.ra_deg:.4f}, Dec {source.dec_deg:+.4f}"
            findings.append(Finding(Status.OK, "source", text))
        can_choose = config.data_choice() != "unbiased" and config.all_days() and not config.triggers
        on_board = current_triggers(config) if can_choose else None
        chosen = ChosenData.of(config, on_board)
        chosen.require_some()
    except OneLineError as error:
        subject = "source" if config.source and not findings else "choice of data"
        return None, [*findings, Finding(Status.FAILED, subject, str(error), "Archives and disks were not tried")]
    if on_board:
        status = Status.NOTE if on_board.remarks else Status.OK
        findings.append(Finding(status, "choice of data", " ".join([chosen.description(), *on_board.remarks])))
    return chosen, findings


def run_checks(path: Path | None, *, limit_s: float = _LIMIT_S) -> list[Finding]:
    """Try what a run with this config file assumes, or without one what a run on HEASARC does."""
    config, first = _config(path)
    findings, checks = [first], []
    if config and (config.data_choice() == "unbiased" or config.gbm.trigger_catalog != "none"):
        config = _impatient(config)
        chosen, of_choice = _chosen(config)
        findings += of_choice
        if chosen:
            on_chosen_days = config.model_copy(update={"days": tuple(chosen.hours), "hours": ()})
            checks += [*gbm_checks(chosen), *bat_checks(on_chosen_days), *disk_checks(chosen)]
    checks += [cache_check(config), *program_checks(config)]
    return [*findings, *findings_of(checks, limit_s)]
