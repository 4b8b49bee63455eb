"""Decide from a config file which checks apply, and run them.

This is the work of `magnetrawl check`. A finding is the result of one check, which is printed as one line. A config may
search only the data near GBM's on-board triggers, and its choice of data is "unbiased" if it does not.
"""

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
"""The settings that are tested if there is no config file. The day is in an outburst of SGR 1935+2154."""
_LIMIT_S = 90
"""The time that all the checks together may take."""
_TIMEOUT_S = 15
"""The longest wait for a server's answer to one request."""


def _config(path: Path | None) -> tuple[Config | None, Finding]:
    """Read the config, and return it with the finding on its validity. The config is None if it cannot be used.

    If the only error is in a path or an address, the config is still returned so that the other checks can run.
    """
    try:
        settings = read_config_file(path) if path else _AT_HEASARC
        config = parse_settings(settings)
    except InputError as error:
        return None, Finding(
            Status.FAILED, "config", str(error), "Correct the config. The archives and disks were not tested"
        )
    try:
        # Unlike `parse_settings`, this also checks the paths and addresses that the config names.
        parse_config(settings)
    except InputError as error:
        return config, Finding(Status.FAILED, "config", f"{path}: {error.args[1]}", "Correct the config")
    return config, Finding(
        Status.OK, "config", str(path) if path else f"no config file, so HEASARC is tested for {config.days[0]}"
    )


def _with_short_timeouts(config: Config) -> Config:
    """Return a copy of the config that retries a request only once and gives up on a server quickly."""
    limits = {
        "retries": 1,
        "patience_hours": 0,
        "first_pause_s": min(config.downloads.first_pause_s, 1),
        "timeout_s": min(config.downloads.timeout_s, _TIMEOUT_S),
    }
    return config.model_copy(update={"downloads": config.downloads.model_copy(update=limits)})


def _chosen(config: Config) -> tuple[ChosenData | None, list[Finding]]:
    """Resolve the config's source and choose the days as a run would, so that the other checks test those days.

    Return the chosen data, or None if a run would reject the source or the choice, together with the findings.
    """
    findings = []
    try:
        if config.source:
            source = resolve_source(config.source, known_magnetars(config))
            text = f"{source.name}, at RA {source.ra_deg:.4f}, Dec {source.dec_deg:+.4f}"
            findings.append(Finding(Status.OK, "source", text))
        # A config with `triggers` starts from a table of bursts and searches no days, so it has none to choose.
        can_choose = config.data_choice() != "unbiased" and config.all_days() and not config.triggers
        on_board = current_triggers(config) if can_choose else None
        chosen = ChosenData.of(config, on_board)
        chosen.require_some()
    except OneLineError as error:
        subject = "source" if config.source and not findings else "choice of data"
        return None, [*findings, Finding(Status.FAILED, subject, str(error), "The archives and disks were not tested")]
    if on_board:
        status = Status.NOTE if on_board.remarks else Status.OK
        findings.append(Finding(status, "choice of data", " ".join([chosen.description(), *on_board.remarks])))
    return chosen, findings


def run_checks(path: Path | None, *, limit_s: float = _LIMIT_S) -> list[Finding]:
    """Test the archives, disks and programs that a run with this config would use.

    Parameters
    ----------
    path
        The config file. If it is None, HEASARC's archives are tested on one day.
    limit_s
        The time after which a check that is still running counts as failed.

    Returns
    -------
    list
        One finding for each check, in the order in which they are printed.
    """
    config, first = _config(path)
    findings, checks = [first], []
    # A choice of data by on-board triggers is impossible without their catalog, so no days could be tested.
    if config and (config.data_choice() == "unbiased" or config.gbm.trigger_catalog != "none"):
        config = _with_short_timeouts(config)
        chosen, of_choice = _chosen(config)
        findings += of_choice
        if chosen:
            # The keys of `chosen.hours` are the chosen days.
            on_chosen_days = config.model_copy(update={"days": tuple(chosen.hours), "hours": ()})
            checks += [*gbm_checks(chosen), *bat_checks(on_chosen_days), *disk_checks(chosen)]
    checks += [cache_check(config), *program_checks(config)]
    return [*findings, *findings_of(checks, limit_s)]
