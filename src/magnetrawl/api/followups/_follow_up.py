"""Module."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from magnetrawl import bat, followups
from magnetrawl.api.common import Settings, files_of, forget_download, kernels, rate_folder, with_changes
from magnetrawl.api.followups._results import FollowUps
from magnetrawl.config import Config, check_gbm_archive, is_remote, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.followups import DaySearch, FollowUpRequest
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.search import cached_bank
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, FOLLOWUP_RATES
from magnetrawl.timing import is_recent

if TYPE_CHECKING:
    from magnetrawl.followups import BurstSource


def followup_config(archive: str | Path, bat_archive: str | Path | None, settings: Settings) -> Config:
    """The settings with both archives in them, once those have been checked."""
    archives: dict[str, Any] = {"gbm": {"archive": archive}}
    config = with_changes(parse_settings({}), settings)
    config = with_changes(config, archives | {"bat": {"archive": bat_archive or config.bat.archive}})
    check_gbm_archive(str(config.gbm.archive))
    if config.bat.archive != "none" and not is_remote(config.bat.archive) and not Path(config.bat.archive).is_dir():
        raise InputError(config.bat.archive, "as BAT's archive, should be an existing folder, a URL, heasarc or none")
    return config


def magnetars_of(config: Config) -> pd.DataFrame:
    """The known magnetars that a question may name."""
    own_table = config.known_sources.magnetars
    return read_magnetars() if own_table in (None, "none") else read_magnetars(str(own_table))


def follow_up_requests(questions: list[FollowUpRequest], config: Config) -> FollowUps:
    """What the workflow's jobs do, one day after another."""
    parts, events, rates = [], [], []
    sources: dict[tuple[str, float], BurstSource] = {}
    with kernels():
        database = cached_database(config.gbm.response_database)
        search = DaySearch(database, cached_bank(database, config.bank, Groups(config.channels), config.seed), config)
        for day, own in followups.windows_by_day(questions).items():
            with files_of(str(config.gbm.archive), day, followups.times_to_read(day, own), config, database) as files:
                found = search(day, own, files)
            for path in (path for path in files.paths if path.name in found.bad_files):
                forget_download(path)
            parts += found.day_windows
            events += found.candidates
            sources |= found.sources
            if config.bat.archive != "none":
                of_day = FOLLOWUP_EVENTS.to_frame(found.candidates)
                times_met = followups.rate_times_met(day, own, of_day, config)
                with rate_folder(config.bat.archive, day, times_met, config) as folder:
                    rates += followups.rate_rows(day, own, of_day, bat.Archive.around(folder, day), config)
    tables = FOLLOWUP_PARTS.to_frame(parts), FOLLOWUP_EVENTS.to_frame(events), FOLLOWUP_RATES.to_frame(rates)
    gathered = followups.rows_by_request(questions, *tables)
    days = [] if config.gbm.archive == "simulated" else {part["day"] for part in parts}
    recent_days = [str(day) for day in days if is_recent(day, config.downloads.gbm_arrival_days)]
    answers = followups.assemble_results(gathered, config, recent_days)
    return FollowUps(answers.table, answers.bursts, answers.limits, answers.stacks, gathered, config, sources)


def follow_up_in_full(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> FollowUps:
    """As `follow_up`, with every burst, limit and stack, and a figure for each row."""
    config = followup_config(archive, bat_archive, settings)
    return follow_up_requests(followups.read_followup_requests(table, magnetars_of(config)), config)


def follow_up(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> pd.DataFrame:
    """Was there a burst at these times? One row of `followups.parquet` for each row of the table, in its order.

    Parameters
    ----------
    table
        The path of a CSV, a DataFrame, an astropy Table or a list of dicts, with `name` and `time`. It may have
        `ra_deg` and `dec_deg` or `source`, `before_s` and `after_s`, `dm` and `frequency_mhz`, and `stack`.
    archive
        A folder of GBM files, the URL of a mirror, `heasarc` or `simulated`.
    bat_archive
        A folder, a URL or `heasarc`, to look at BAT's rates too.
    settings
        Sections of a config, such as `{"followup_search": {"confidence": 0.95}}`.

    Raises
    ------
    InputError
        If the whole table, an archive or a setting is impossible. A bad row only gets the status `no_data`.
    PassingError
        If a server fails.
    """
    return follow_up_in_full(table, archive=archive, bat_archive=bat_archive, settings=settings).table
