"""Choose the GBM files on a server that the search of a day needs.

The photons are in time-tagged event (TTE) files. Hourly TTE files are in the archive's folder `daily`. Triggered ones,
in `triggers`, cover some minutes around an on-board trigger, a transient that GBM's flight software detected. Fermi's
position and orientation (the attitude) come from the day's poshist file or from a trigger's trigdat file. MET is
Fermi's mission elapsed time.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from magnetrawl.download._server import Server, name_of
from magnetrawl.errors import InputError
from magnetrawl.gbm import DayFiles, choose_day_files
from magnetrawl.timing import Intervals


def _has_every_hour(urls: list[str], day: date) -> bool:
    """Return whether each detector with hourly files has all 24, so that triggered files would add no data."""
    # The two groups are the detector and the hour, as in `glg_tte_n0_200427_18z_`.
    hourly = re.compile(rf"glg_tte_(\w\w)_{day:%y%m%d}_(\d\d)z_")
    found = {name.groups() for url in urls if (name := hourly.match(name_of(url)))}
    return bool(found) and len(found) == 24 * len({detector for detector, _ in found})


def _daily_urls(server: Server, root: str, days: list[date]) -> list[str]:
    """Return the URLs of the files in these days' folders of continuous data."""
    return [url for day in days for url in server.listing(f"{root}daily/{day:%Y/%m/%d}/current/")]


def _triggered_urls(server: Server, root: str, prefixes: Sequence[str]) -> list[str]:
    """Return the URLs of the files of the triggers whose names start with a prefix: a full name, or `bnYYMMDD`."""
    return [
        url
        for prefix in prefixes
        for folder in server.listing(f"{root}triggers/20{prefix[2:4]}/")
        if name_of(folder).startswith(prefix) and folder.endswith("/")
        for url in server.listing(f"{folder}current/")
    ]


def _lacks_a_trigdat(urls: list[str], triggers: Sequence[str]) -> bool:
    """Return whether any trigger has files among these URLs but no trigdat file, which contains its attitude."""
    names = " ".join(map(name_of, urls))
    return any(f"_{trigger}_" in names and f"glg_trigdat_all_{trigger}_" not in names for trigger in triggers)


def server_day_files(
    server: Server, day: date, during: Intervals | None = None, triggers: Sequence[str] | None = None
) -> tuple[DayFiles, list[str]]:
    """Choose a day's GBM files on a server, by the same rules as in a local folder.

    Parameters
    ----------
    server
        The GBM archive.
    day
        The UTC day.
    during
        The intervals to cover, in MET, or None for the whole day.
    triggers
        The names of some on-board triggers, if only their files are wanted.

    Returns
    -------
    DayFiles
        The chosen files, as names without a folder.
    list of str
        The URLs of those files, in the order of `DayFiles.paths`. The list is empty if `during` or `triggers` is given
        and no event file matches.
    """
    root = server.folder("fermi/data/gbm/")
    # A mirror may have its files (`glg_*`) directly in the root. Files of the adjacent days cover the midnights.
    urls, days = list(server.listing(root)), [day + timedelta(step) for step in (-1, 0, 1)]
    top_names = set(map(name_of, urls))
    if not any(name.startswith(("daily", "triggers", "glg_")) for name in top_names):
        raise InputError(server.root, "is no GBM archive: it has neither fermi/data/gbm/daily/ nor GBM files")
    if triggers is None:
        urls += _daily_urls(server, root, days)
        if not _has_every_hour(urls, day):
            urls += _triggered_urls(server, root, [f"bn{nearby_day:%y%m%d}" for nearby_day in days])
    else:
        urls += _triggered_urls(server, root, triggers)
        # The daily poshist file is only a fallback for the attitude. It is some fifty times as large as a trigdat,
        # and a mirror of the triggers alone does not have it.
        if _lacks_a_trigdat(urls, triggers):
            urls += _daily_urls(server, root, days)
    by_name = {name_of(url): url for url in urls}
    # This takes the highest version of each file. The top folders show whether the archive has hourly data at all.
    files = choose_day_files(map(Path, by_name), day, triggers, top_folders=top_names)
    if during is not None:
        files = files.during(during)
    if not files.tte and (during is not None or triggers is not None):
        # Without events, the attitude is not worth downloading.
        files = replace(files, attitude=[])
    return files, [by_name[path.name] for path in files.paths]


def gbm_urls(server: Server, day: date, during: Intervals | None = None) -> list[str]:
    """Find the GBM event and attitude files of a day on a server.

    Parameters
    ----------
    server
        The GBM archive.
    day
        The UTC day.
    during
        The intervals to cover, in MET, or None for the whole day.

    Returns
    -------
    list of str
        The URLs of the files.
    """
    return server_day_files(server, day, during)[1]
