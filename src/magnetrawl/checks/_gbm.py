"""Check the archive of Fermi/GBM data, and GBM's catalog of on-board triggers.

An on-board trigger is a transient that GBM's flight software detected. The photons are in time-tagged event (TTE)
files: hourly ones under `daily/`, and those of on-board triggers under `triggers/`. Fermi's position and orientation
(the attitude) come from a day's poshist file or from a trigger's trigdat file. `ChosenData` lists the days and files
that the run searches.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

import math
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from magnetrawl.checks._running import Check, Outcome, failure, note
from magnetrawl.checks._samples import sample_check
from magnetrawl.config import FIRST_HOURLY_DAY, Config, is_remote
from magnetrawl.download import (
    ChosenData,
    OnBoardTriggers,
    Server,
    download_of_each_choice,
    fetch_trigger_catalog,
    name_of,
    select_triggers,
    server_day_files,
)
from magnetrawl.gbm import DETECTORS, DayFiles, Omissions, find_day_files, read_attitude, read_tte
from magnetrawl.timing import is_recent
from magnetrawl.triggers import read_gbm_catalog

_MAX_REMOTE_DAYS = 5
_TREE = "fermi/data/gbm/"
_MIRROR_ADVICE = "Complete the mirror, or set gbm.archive to heasarc"
_LACKING_ADVICE = "Name an archive that has the files, such as heasarc"


def _sources(server: Server | None, chosen: ChosenData, day: date) -> tuple[DayFiles, dict[Path, str]]:
    """Return the files that a run would choose for a day, and the URL or local path of each."""
    if not server:
        files = find_day_files(str(chosen.config.gbm.archive), day, chosen.triggers.get(day))
        return files, {path: str(path) for path in files.paths}
    files, urls = server_day_files(server, day, triggers=chosen.triggers.get(day))
    return files, dict(zip(files.paths, urls, strict=True))


def _file_checks(server: Server | None, day: date, files: DayFiles, sources: dict[Path, str]) -> list[Check]:
    """Return the checks that read one of a day's TTE files and one of its attitude files."""
    detector, paths = next(iter(files.tte.items()))
    read = partial(read_tte, detector=detector)
    checks = [sample_check("GBM events", server, sources[paths[0]], read, is_large=True)]
    if files.attitude:
        source = sources[files.attitude[0]]
        # Of a large file, only the start is read.
        is_large = "_poshist_" in name_of(source)
        checks.append(sample_check("GBM attitude", server, source, _read_one_attitude, is_large=is_large))
    else:
        lacking = partial(failure, f"{day} has neither a poshist nor a trigdat file, so it cannot be searched")
        checks.append(Check("GBM attitude", lacking, "Add the day's glg_poshist file to the archive"))
    return checks


def _read_one_attitude(path: Path) -> None:
    """Read one poshist or trigdat file, which raises an error if the file is not valid."""
    read_attitude([path])


def _omission_checks(omissions: set[Omissions]) -> list[Check]:
    """Return a note on files that a run would skip because of their names, and a failure for missing data.

    Each day's `Omissions` has one text for either case: `skipped` and `lacking`.
    """
    lacking, skipped = (sorted(set(filter(None, clauses))) for clauses in zip(*omissions, strict=True))
    rename = "Rename them as in HEASARC's archive, for example glg_tte_n0_200427_18z_v00.fit.gz"
    checks = [Check("GBM file names", partial(note, "; ".join(skipped), rename), "")] if skipped else []
    return checks + ([Check("GBM data", partial(failure, lacking[0]), _LACKING_ADVICE)] if lacking else [])


def _files(server: Server | None, chosen: ChosenData) -> Outcome:
    """Find a day that has TTE files, and go on to read some of its files. On a server, at most five days are tried."""
    # The keys of `chosen.hours` are the chosen days. `chosen.triggers` is empty unless `gbm.data` is `triggered`.
    days = list(chosen.hours)
    if server:
        # Test the folder `daily/` on days for which hourly files should exist.
        days = [day for day in days if day >= FIRST_HOURLY_DAY] or days
        days = days[:: math.ceil(len(days) / _MAX_REMOTE_DAYS)]
    omissions = set()
    for day in days:
        files, sources = _sources(server, chosen, day)
        # If a server has no `daily/`, a separate check reports that.
        omissions.add(files.omissions._replace(lacking="") if server and not chosen.triggers else files.omissions)
        if files.tte:
            text = f"{day} has files of {len(files.tte)} of the {len(DETECTORS)} detectors"
            return Outcome(text, next_checks=[*_omission_checks(omissions), *_file_checks(server, day, files, sources)])
    tried = str(days[0]) if len(days) == 1 else f"the {len(days)} days tried, from {days[0]} to {days[-1]}"
    if is_recent(days[0], chosen.config.downloads.gbm_arrival_days):
        return note(f"no TTE files yet for {tried}", "Check an earlier day to test the files")
    if files.omissions.lacking:
        outcome = failure(f"nothing can be searched for {tried}, because {files.omissions.lacking}", _LACKING_ADVICE)
    else:
        outcome = failure(f"no TTE files for {tried}")
    return outcome._replace(next_checks=_omission_checks({omission._replace(lacking="") for omission in omissions}))


def _triggered_files(server: Server, root: str, chosen: ChosenData) -> Outcome:
    """List the server's folders of on-board triggers for the run's first year, and go on to read one trigdat file."""
    day = next(iter(chosen.hours))
    folders = [url for url in server.listing(f"{root}triggers/{day:%Y}/") if name_of(url).startswith("bn")]
    if not folders:
        text = f"no folders in {root}triggers/{day:%Y}/"
        if day < FIRST_HOURLY_DAY:
            return failure(f"{text}, and {day} is before hourly files began")
        return note(text, "These folders are used only for hours that have no hourly files")
    for url in server.listing(f"{folders[0]}current/"):
        if name_of(url).startswith("glg_trigdat_"):
            trigdat = sample_check("GBM trigdat", server, url, _read_one_attitude)
            return Outcome(f"{len(folders):,} trigger folders in {day:%Y}", next_checks=[trigdat])
    return failure(f"no trigdat file in {folders[0]}current/")


def _remote(chosen: ChosenData) -> Outcome:
    """Check the layout of a GBM archive on a server, and go on to check its files."""
    server = Server(str(chosen.config.gbm.archive), chosen.config.downloads)
    root = server.folder(_TREE)
    names = {name_of(url) for url in server.listing(root)}
    files = Check("GBM files", partial(_files, server, chosen), "Check `days` against the archive's contents")
    if not names & {"daily", "triggers"}:
        if any(name.startswith("glg_") for name in names):
            return Outcome(f"{root} contains GBM files, without the archive's subfolders", next_checks=[files])
        return failure(f"{server.root} has neither {_TREE}daily/ nor GBM files")
    # The run reads only on-board triggers' files, so `daily/` is not needed and `files` already tests `triggers/`.
    if chosen.triggers:
        return Outcome(f"{root} can be listed", next_checks=[files])
    triggers = Check("GBM triggers", partial(_triggered_files, server, root, chosen), _MIRROR_ADVICE)
    if "daily" not in names and max(chosen.hours) >= FIRST_HOURLY_DAY:
        text = f"there is no {root}daily/, so only the minutes around GBM's own triggers would be searched"
        return failure(text, f"{_MIRROR_ADVICE}, or gbm.data to triggered")._replace(next_checks=[files, triggers])
    return Outcome(f"{root} can be listed", next_checks=[files, triggers])


def _download_check(config: Config, on_board: OnBoardTriggers | None) -> list[Check]:
    """Return the check that reports the size of the GBM data, or no check if the run reads no archive."""
    if not _reads_archive(config):
        return []
    return [Check("GBM download", lambda: Outcome(download_of_each_choice(config, on_board)), "")]


def _trigger_catalog(chosen: ChosenData) -> Outcome:
    """Fetch and read the catalog of on-board triggers, and go on to report the size of the GBM data."""
    config, source = chosen.config, chosen.config.gbm.trigger_catalog
    if source == "none":
        return note("gbm.trigger_catalog is none")._replace(next_checks=_download_check(config, None))
    with TemporaryDirectory() as scratch:
        path = Path(source)
        if is_remote(source):
            path = Path(scratch, "fermigtrig.csv")
            fetch_trigger_catalog(source, path, config.downloads)
        download = _download_check(config, chosen.on_board or select_triggers(config, path))
        return Outcome(f"{len(read_gbm_catalog(path)):,} triggers from {source}", next_checks=download)


def _reads_archive(config: Config) -> bool:
    """Return whether the run searches days of GBM data from a local folder or a server."""
    # A config with `triggers` starts from a table of bursts, and searches no days.
    return not config.triggers and bool(config.all_days()) and config.gbm.archive not in (None, "simulated")


def gbm_checks(chosen: ChosenData) -> list[Check]:
    """Return the checks of the GBM archive and of the catalog of on-board triggers."""
    advice = "Check gbm.archive and the network; no file was tested"
    if not _reads_archive(chosen.config):
        attempt = partial(note, "this config reads no GBM archive")
    elif is_remote(chosen.config.gbm.archive):
        attempt = partial(_remote, chosen)
    else:
        attempt, advice = partial(_files, None, chosen), "Check gbm.archive and `days`"
    catalog_advice = "Try again later, or set gbm.trigger_catalog to a CSV" + ("" if chosen.on_board else " or to none")
    return [
        Check("GBM archive", attempt, advice),
        Check("GBM trigger catalog", partial(_trigger_catalog, chosen), catalog_advice),
    ]
