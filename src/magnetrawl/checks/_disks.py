"""Check that there is enough disk space for the results, the downloads and the cache.

The cache is the user's folder for what all runs share, such as GBM's detector response. `ChosenData` lists the days and
hours that the run searches. A config with `triggers` starts from a table, and searches none.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next.
"""

import os
import shutil
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from magnetrawl.checks._running import Check, Outcome, Status, failure, note
from magnetrawl.config import Config, is_remote
from magnetrawl.download import ChosenData
from magnetrawl.files import cache_folder
from magnetrawl.jobs import download_gigabytes, results_gigabytes

_RESULTS_GB = 0.2
"""The space that every run needs for its results, in addition to the forecast for its days."""
_CACHE_GB = 0.5
"""The space for GBM's response, both packed and unpacked, and for the code that JAX and Numba compile."""
_TRIAL_BYTES = 1 << 16
"""The size of the temporary file that tests whether a folder can be written."""


def _check_free_space(folder: Path, needed_gb: float) -> Outcome:
    """Check that a folder can be written and has `needed_gb` free, without creating the folder.

    A trial write detects problems that the free space does not show, such as a quota.
    """
    folder = folder.resolve()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    free_gb = shutil.disk_usage(existing).free / 1e9
    text = f"{folder} has {free_gb:,.1f} GB free, and needs {needed_gb:,.1f} GB"
    try:
        with TemporaryFile(dir=existing, buffering=0) as file:
            file.write(bytes(_TRIAL_BYTES))
            os.fsync(file.fileno())
    except OSError as error:
        return failure(f"{folder} cannot be written ({error.strerror})")
    return Outcome(text) if free_gb >= needed_gb else failure(text)


def _days_to_search(chosen: ChosenData) -> list[date]:
    """List the chosen days that have no search results yet."""
    return [day for day in chosen.hours if not Path(chosen.config.results, f"days/{day}/detections.parquet").exists()]


def _results(chosen: ChosenData) -> Outcome:
    """Check the space for the results of the days that remain to be searched."""
    config = chosen.config
    # A volume is a day's amount of GBM data. Each time slide, a repeat of the search to measure the noise, adds
    # results.
    volumes = [] if config.triggers else chosen.volumes(_days_to_search(chosen))
    return _check_free_space(Path(config.results), _RESULTS_GB + results_gigabytes(volumes, config.slides.count))


def _downloads(chosen: ChosenData) -> Outcome:
    """Check the space for the GBM files that will be on disk at one time, less those already downloaded."""
    config = chosen.config
    raw, to_search = Path(config.results, "raw"), _days_to_search(chosen)
    days_on_disk = len(to_search) if config.downloads.keep else config.downloads.max_days_on_disk
    _, needed_gb = download_gigabytes(chosen.volumes(to_search), days_on_disk)
    # GBM's file names start with `glg_`. The `*` after the day also matches an unfinished download.
    fetched = [path for day in to_search for path in raw.glob(f"gbm/{day}*/glg_*")]
    fetched_gb = sum(path.stat().st_size for path in fetched) / 1e9
    return _check_free_space(raw, max(needed_gb - fetched_gb, 0))


def disk_checks(chosen: ChosenData) -> list[Check]:
    """Return the check of the space for results and, if GBM's files come from a server, for downloads."""
    config = chosen.config
    checks = [Check("disk for results", partial(_results, chosen), "Free some space, or move `results`")]
    if is_remote(config.gbm.archive) and not config.triggers:
        remedy = "turn off downloads.keep" if config.downloads.keep else "lower downloads.max_days_on_disk"
        advice = f"Free some space, {remedy}, or make `raw` a link to a larger disk"
        checks.append(Check("disk for downloads", partial(_downloads, chosen), advice))
    return checks


def _cache(config: Config | None) -> Outcome:
    """Check the space in the cache, and give a note if GBM's response has yet to be downloaded."""
    free_space = _check_free_space(cache_folder(), _CACHE_GB)
    needs_response = config is not None and not config.triggers and not config.gbm.response_database
    # `balrog_db.h5` is the response as the GBM team distributes it.
    has_response = any(cache_folder().glob("response-*.npz")) or (cache_folder() / "balrog_db.h5").exists()
    if free_space.status is Status.OK and needs_response and not has_response:
        advice = "Without a network, set gbm.response_database"
        return note(f"{free_space.text}; the first run fetches GBM's response (86 MB) from the package index", advice)
    return free_space


def cache_check(config: Config | None) -> Check:
    """Return the check of the cache folder. `config` is None if the config could not be read."""
    return Check("cache", partial(_cache, config), "Free some space, or move it with XDG_CACHE_HOME")
