"""Which of a server's GBM files a day needs."""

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
    """Whether each detector that has hourly files has all 24. Triggered files then only repeat them."""
    hourly = re.compile(rf"glg_tte_(\w\w)_{day:%y%m%d}_(\d\d)z_")
    found = {name.groups() for url in urls if (name := hourly.match(name_of(url)))}
    return bool(found) and len(found) == 24 * len({detector for detector, _ in found})


def _daily_urls(server: Server, root: str, days: list[date]) -> list[str]:
    return [url for day in days for url in server.listing(f"{root}daily/{day:%Y/%m/%d}/current/")]


def _triggered_urls(server: Server, root: str, prefixes: Sequence[str]) -> list[str]:
    """The files of the triggers whose names begin so: with a whole name, or with `bn` and a day."""
    return [
        url
        for prefix in prefixes
        for folder in server.listing(f"{root}triggers/20{prefix[2:4]}/")
        if name_of(folder).startswith(prefix) and folder.endswith("/")
        for url in server.listing(f"{folder}current/")
    ]


def _lacks_a_trigdat(urls: list[str], triggers: Sequence[str]) -> bool:
    names = " ".join(map(name_of, urls))
    return any(f"_{trigger}_" in names and f"glg_trigdat_all_{trigger}_" not in names for trigger in triggers)


def server_day_files(
    server: Server, day: date, during: Intervals | None = None, triggers: Sequence[str] | None = None
) -> tuple[DayFiles, list[str]]:
    """Make the same choice on a server as in a folder.

    Parameters
    ----------
    server, day
        The archive, and the UTC day.
    during
        Times in MET, if the whole day is not needed.
    triggers
        The names of some on-board triggers, if only their files are wanted.

    Returns
    -------
    DayFiles
        The files, as bare names.
    list of str
        The addresses to fetch, in the order of its `paths`. There are none if some times have no events.
    """
    root = server.folder("fermi/data/gbm/")
    urls, days = list(server.listing(root)), [day + timedelta(step) for step in (-1, 0, 1)]
    top = set(map(name_of, urls))
    if not any(name.startswith(("daily", "triggers", "glg_")) for name in top):
        raise InputError(server.root, "is no GBM archive: it has neither fermi/data/gbm/daily/ nor GBM files")
    if triggers is None:
        urls += _daily_urls(server, root, days)
        if not _has_every_hour(urls, day):
            urls += _triggered_urls(server, root, [f"bn{each:%y%m%d}" for each in days])
    else:
        urls += _triggered_urls(server, root, triggers)
        # A poshist is some fifty times as large as a trigdat, and a copy of the triggers alone has none.
        if _lacks_a_trigdat(urls, triggers):
            urls += _daily_urls(server, root, days)
    by_name = {name_of(url): url for url in urls}
    files = choose_day_files(map(Path, by_name), day, triggers, top_folders=top)
    if during is not None:
        files = files.during(during)
    if not files.tte and (during is not None or triggers is not None):
        files = replace(files, attitude=[])
    return files, [by_name[path.name] for path in files.paths]


def gbm_urls(server: Server, day: date, during: Intervals | None = None) -> list[str]:
    """Give the addresses of the files of a whole day, or of those that it needs during some times in MET."""
    return server_day_files(server, day, during)[1]
