"""Choose the checks of a run's Swift/BAT archive.

A `Check` is one line of the output of `magnetrawl check`. Its function returns an `Outcome`: a pass, a failure or a
note (a remark that is not a failure), together with any checks to run next. Swift's timeline is the log of its
pointings, from which a run finds the observations that cover a trigger.
"""

from datetime import date
from functools import partial

from magnetrawl.checks._bat_folder import bat_folder
from magnetrawl.checks._bat_server import RemoteBat
from magnetrawl.checks._running import Check, Outcome, note
from magnetrawl.config import Config, is_remote
from magnetrawl.download import Server
from magnetrawl.triggers import read_triggers


def _archive_checks(config: Config, days: list[date]) -> list[Check]:
    """Return the checks of the BAT archive on these days, which differ for a local folder and a server."""
    archive = config.bat.archive
    if not days or archive in ("none", "simulated"):
        return [Check("BAT archive", partial(note, "this config reads no BAT archive"), "")]
    if not is_remote(archive):
        return [Check("BAT archive", partial(bat_folder, config, days), "Check bat.archive and `days`")]

    def remote() -> RemoteBat:
        return RemoteBat(Server(archive, config.downloads), config, days)

    # `top` lists the server's top folder, and then starts the checks of the data below it.
    checks = [Check("BAT archive", lambda: remote().top(), "Check bat.archive and the network; no file was tested")]
    # A run queries the timeline only for HEASARC's own archive, and not for a mirror.
    if archive == "heasarc":
        advice = (
            "Without the timeline, a run reads each observation's header instead, which is slower. "
            "If the failure persists, please report it"
        )
        checks.append(Check("Swift timeline", lambda: remote().timeline(), advice))
    return checks


def _table_of_triggers(config: Config, path: str) -> Outcome:
    """Read the user's table of triggers, and go on to check the BAT archive on the days of those triggers."""
    times = read_triggers(path, config.days)["trigtime"]
    days = sorted(set(times.dt.date))
    return Outcome(
        f"{len(times):,} triggers on {len(days):,} days in {path}", next_checks=_archive_checks(config, days)
    )


def bat_checks(config: Config) -> list[Check]:
    """Return the checks of the BAT archive. A run from a table of triggers checks that table first."""
    if config.triggers:
        advice = "Correct the table. The BAT archive was not tested, because the days to test come from the table"
        return [Check("triggers", partial(_table_of_triggers, config, config.triggers), advice)]
    return _archive_checks(config, config.all_days())
