"""Searching for a burst at given times, in one process and with the same code as the workflow's follow-up jobs.

A follow-up request is one row of the user's table: a time, and perhaps a position. Its on-source window is the interval
around that time in which a burst is sought. A stack is a set of such windows that are searched together.
"""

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
    """Build the config of a follow-up, and check that its archives can be used.

    Parameters
    ----------
    archive
        GBM's archive, as for `follow_up`.
    bat_archive
        BAT's archive, or None to keep the one in the settings.
    settings
        The user's changes to the default settings, by config section.

    Returns
    -------
    Config
        The settings, with both archives.
    """
    archives: dict[str, Any] = {"gbm": {"archive": archive}}
    config = with_changes(parse_settings({}), settings)
    config = with_changes(config, archives | {"bat": {"archive": bat_archive or config.bat.archive}})
    check_gbm_archive(str(config.gbm.archive))
    if config.bat.archive != "none" and not is_remote(config.bat.archive) and not Path(config.bat.archive).is_dir():
        raise InputError(config.bat.archive, "as BAT's archive, should be an existing folder, a URL, heasarc or none")
    return config


def magnetars_of(config: Config) -> pd.DataFrame:
    """Read the known magnetars that a follow-up request may name.

    Parameters
    ----------
    config
        The settings. `known_sources.magnetars` may name the user's own table, which is then read in place of the
        built-in one.

    Returns
    -------
    pandas.DataFrame
        One row for each magnetar, with its name and position.
    """
    own_table = config.known_sources.magnetars
    return read_magnetars() if own_table in (None, "none") else read_magnetars(str(own_table))


def follow_up_requests(requests: list[FollowUpRequest], config: Config) -> FollowUps:
    """Search the on-source window of each follow-up request, one day after another.

    Parameters
    ----------
    requests
        The times and positions to follow up.
    config
        The settings with both archives, from `followup_config`.

    Returns
    -------
    FollowUps
        The results, in the order of the requests.
    """
    # A candidate is a peak of the SNR in a window, and `rates` are the results from Swift/BAT's count rates. `sources`
    # has the photons, sky map and fit interval of each candidate, by its window's key and its own time.
    day_windows, candidates, rates = [], [], []
    sources: dict[tuple[str, float], BurstSource] = {}
    with kernels():
        database = cached_database(config.gbm.response_database)
        search = DaySearch(database, cached_bank(database, config.bank, Groups(config.channels), config.seed), config)
        for day, windows in followups.windows_by_day(requests).items():
            times = followups.times_to_read(day, windows)
            with files_of(str(config.gbm.archive), day, times, config, database) as files:
                found = search(day, windows, files)
            # Remove each damaged download from the cache, so that the next call fetches it again.
            for path in (path for path in files.paths if path.name in found.bad_files):
                forget_download(path)
            day_windows += found.day_windows
            candidates += found.candidates
            sources |= found.sources
            if config.bat.archive != "none":
                day_candidates = FOLLOWUP_EVENTS.to_frame(found.candidates)
                times_met = followups.rate_times_met(day, windows, day_candidates, config)
                with rate_folder(config.bat.archive, day, times_met, config) as folder:
                    rates += followups.rate_rows(day, windows, day_candidates, bat.Archive.around(folder, day), config)
    tables = FOLLOWUP_PARTS.to_frame(day_windows), FOLLOWUP_EVENTS.to_frame(candidates), FOLLOWUP_RATES.to_frame(rates)
    request_rows = followups.rows_by_request(requests, *tables)
    # The missing files of a recent day may still reach a real archive, so the results need to know those days.
    days = [] if config.gbm.archive == "simulated" else {day_window["day"] for day_window in day_windows}
    recent_days = [str(day) for day in days if is_recent(day, config.downloads.gbm_arrival_days)]
    results = followups.assemble_results(request_rows, config, recent_days)
    return FollowUps(results.table, results.bursts, results.limits, results.stacks, request_rows, config, sources)


def follow_up_in_full(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> FollowUps:
    """Run the search of `follow_up`, and return all of its bursts, upper limits and stacked searches.

    Parameters
    ----------
    table
        The times to follow up: the path of a table such as a CSV file, a DataFrame, an astropy Table or a list of
        dicts. Each row has a `time` and a `name`. It may have a position (`ra_deg` and `dec_deg`, or a known magnetar
        as `source`), without which the whole sky is searched. `before_s` and `after_s` set the on-source window, the
        interval around `time` that is searched, and are 1 s each by default. `dm` (pc/cm³) and `frequency_mhz` correct
        a radio time for dispersion. Rows with the same `stack` are also searched together.
    archive
        Where GBM's files are, as for the setting `gbm.archive`: a folder, the URL of a mirror, `"heasarc"` or
        `"simulated"`. From a server, only the files within 390 s of a window are fetched, and they are kept in the
        user's cache.
    bat_archive
        A folder, a URL or `"heasarc"`, to search Swift/BAT's count rates too.
    settings
        Changes to the default settings, by config section, such as `{"followup_search": {"confidence": 0.95}}`.

    Returns
    -------
    FollowUps
        The results. Their `table` is what `follow_up` returns.

    Raises
    ------
    InputError
        If the table as a whole, an archive or a setting cannot be used. A single bad row raises nothing, and gets the
        status `no_data`.
    PassingError
        If a server or a disk fails.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> first = run.catalog.iloc[0]
    >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
    >>> found = mt.follow_up_in_full(times, archive="results/demo/simulated/gbm")
    >>> found.table["status"].tolist()
    ['detected']
    """
    config = followup_config(archive, bat_archive, settings)
    return follow_up_requests(followups.read_followup_requests(table, magnetars_of(config)), config)


def follow_up(
    table: Any, *, archive: str | Path, bat_archive: str | Path | None = None, settings: Settings = None
) -> pd.DataFrame:
    """Search for a burst at each of some times, and give a detection or an upper limit on the fluence for each.

    Parameters
    ----------
    table
        The times to follow up: the path of a table such as a CSV file, a DataFrame, an astropy Table or a list of
        dicts. Each row has a `time` and a `name`. It may have a position (`ra_deg` and `dec_deg`, or a known magnetar
        as `source`), without which the whole sky is searched. `before_s` and `after_s` set the on-source window, the
        interval around `time` that is searched, and are 1 s each by default. `dm` (pc/cm³) and `frequency_mhz` correct
        a radio time for dispersion. Rows with the same `stack` are also searched together.
    archive
        Where GBM's files are, as for the setting `gbm.archive`: a folder, the URL of a mirror, `"heasarc"` or
        `"simulated"`. From a server, only the files within 390 s of a window are fetched, and they are kept in the
        user's cache.
    bat_archive
        A folder, a URL or `"heasarc"`, to search Swift/BAT's count rates too.
    settings
        Changes to the default settings, by config section, such as `{"followup_search": {"confidence": 0.95}}`.

    Returns
    -------
    pandas.DataFrame
        One row for each row of `table`, in the same order, with the columns of `followups.parquet`. `status` is
        `detected`, `upper_limit`, `occulted` (behind the Earth) or `no_data`. Read `reason`, which gives any caveats,
        before quoting a row.

    Raises
    ------
    InputError
        If the table as a whole, an archive or a setting cannot be used. A single bad row raises nothing, and gets the
        status `no_data`.
    PassingError
        If a server or a disk fails.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> first = run.catalog.iloc[0]
    >>> times = [{"name": "my burst", "time": first["trigtime"], "source": first["association"]}]
    >>> found = mt.follow_up(times, archive="results/demo/simulated/gbm")
    >>> found[["name", "status"]].to_dict("records")
    [{'name': 'my burst', 'status': 'detected'}]
    """
    return follow_up_in_full(table, archive=archive, bat_archive=bat_archive, settings=settings).table
