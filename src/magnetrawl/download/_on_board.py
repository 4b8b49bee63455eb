"""The on-board triggers from which a run chooses its data. The results folder remembers them."""

import json
import re
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from magnetrawl.config import Config, is_remote
from magnetrawl.download._trigger_catalog import fetch_trigger_catalog
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import write_lines
from magnetrawl.provenance import digest
from magnetrawl.sources import read_magnetars, resolve_source
from magnetrawl.timing import now
from magnetrawl.triggers import possible_magnetar_triggers, read_gbm_catalog

_RECORD = "provenance/on_board_triggers.json"
_RUNS_COPY = "shared/fermigtrig.csv"


@dataclass(frozen=True)
class OnBoardTriggers:
    """The triggers of the whole mission that may be the source's, or any magnetar's if the config names none."""

    times: dict[str, datetime]
    """By name, such as `bn200427768`."""
    criteria: dict[str, Any]
    """The source's position and the settings. Under the same criteria a searched trigger is never dropped."""
    origin: str
    """A digest of the catalog's address and the magnetars' positions."""
    fetched: date
    """When a server gave the catalog, which lacks the triggers from about then on. `date.min` if that is unknown."""
    remarks: tuple[str, ...] = field(default=(), compare=False)
    """What the user should know of how they were found."""

    @classmethod
    def recorded(cls, results: str | Path) -> "OnBoardTriggers | None":
        """Give those of the latest run in a results folder that chose its data, if there was one."""
        if not (path := Path(results, _RECORD)).exists():
            return None
        try:
            record = json.loads(path.read_bytes())
            times = {name: datetime.fromisoformat(time) for name, time in record["times"].items()}
            return cls(times, record["criteria"], record["origin"], date.fromisoformat(record["fetched"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(path, "is no longer the record of a run; delete it") from None

    def record(self, results: str | Path) -> None:
        """Store them for the run's cluster jobs and for later runs."""
        record = {"criteria": self.criteria, "origin": self.origin, "fetched": self.fetched, "times": self.times}
        write_lines(Path(results, _RECORD), [json.dumps(record, indent=1, default=str)])


def known_magnetars(config: Config) -> pd.DataFrame:
    """Read the config's list of magnetars, or else the shipped one."""
    path = config.known_sources.magnetars
    return read_magnetars() if path in (None, "none") else read_magnetars(str(path))


def _magnetars(config: Config) -> pd.DataFrame:
    known = known_magnetars(config)
    if not config.source:
        return known
    source = resolve_source(config.source, known)
    return pd.DataFrame({"ra": [source.ra_deg], "dec": [source.dec_deg]})


def _criteria_and_origin(config: Config) -> tuple[dict[str, Any], str]:
    positions_deg = _magnetars(config)[["ra", "dec"]].to_numpy().tolist()
    criteria = config.trigger_choice.model_dump(mode="json") | {"source": positions_deg[0] if config.source else None}
    return criteria, digest([config.gbm.trigger_catalog, str(positions_deg)])


def select_triggers(config: Config, path: str | Path) -> OnBoardTriggers:
    """Select from a CSV of `fermigtrig` by a config's `source` and `trigger_choice`."""
    catalog = read_gbm_catalog(path)
    chosen = catalog[
        possible_magnetar_triggers(catalog, _magnetars(config), config.trigger_choice, any_sgr=not config.source)
    ]
    times = {}
    for name, time in chosen.sort_values("met")[["gbm_catalog", "trigtime"]].itertuples(index=False):
        if digits := re.fullmatch(r"[a-z ]*(\d{9})", name):
            times[f"bn{digits[1]}"] = time.to_pydatetime()
        elif config.gbm.data == "triggered":
            cause = f"has the trigger_name {name}, which names no files; it should be such as bn200427768"
            raise InputError(config.gbm.trigger_catalog, cause)
        else:
            times[name] = time.to_pydatetime()
    return OnBoardTriggers(
        times, *_criteria_and_origin(config), now().date() if is_remote(config.gbm.trigger_catalog) else date.min
    )


def _earlier(config: Config) -> OnBoardTriggers | None:
    recorded = OnBoardTriggers.recorded(config.results)
    return recorded if recorded and recorded.criteria == _criteria_and_origin(config)[0] else None


def _with_searched(found: OnBoardTriggers, config: Config) -> OnBoardTriggers:
    """Keep the triggers that the catalog has since lost or reclassified, if a day near them has been searched."""
    if not (earlier := _earlier(config)):
        return found
    reach = config.near_triggers or 1
    steps = [timedelta(step) for step in range(-reach, reach + 1)]
    kept = {
        name: time
        for name, time in earlier.times.items()
        if name not in found.times
        and any(Path(config.results, f"days/{time.date() + step}/livetime.parquet").exists() for step in steps)
    }
    if not kept:
        return found
    remark = (
        f"The trigger catalog no longer selects {', '.join(kept)}, but days that were searched stay in the run. "
        f"To choose afresh, delete {Path(config.results, _RECORD)}."
    )
    return replace(found, times=dict(sorted((found.times | kept).items())), remarks=(remark,))


def offline_triggers(config: Config) -> OnBoardTriggers | None:
    """Give a config's triggers without asking any server, or None if that cannot be done."""
    source, copy = config.gbm.trigger_catalog, Path(config.results, _RUNS_COPY)
    if source == "none":
        return None
    if not is_remote(source):
        return _with_searched(select_triggers(config, source), config)
    if earlier := _earlier(config):
        return earlier
    if copy.exists() and copy.stat().st_size:
        # The copy's age is unknown, so the next run asks the server again.
        return replace(select_triggers(config, copy), fetched=date.min)
    return None


def _is_final(earlier: OnBoardTriggers, config: Config) -> bool:
    """Whether the catalog was fetched late enough to have every trigger that bears on the config's days."""
    days_since = (earlier.fetched - config.all_days()[-1]).days
    is_late_enough = days_since > (config.near_triggers or 0) + config.downloads.gbm_arrival_days
    return is_late_enough and earlier.origin == _criteria_and_origin(config)[1]


def current_triggers(config: Config) -> OnBoardTriggers:
    """Give a config's triggers, fetching the catalog if the results folder may lack some. Nothing is written there.

    Raises
    ------
    PassingError
        If the catalog cannot be fetched, and the results folder has nothing to stand in for it.
    """
    source = config.gbm.trigger_catalog
    if not is_remote(source):
        return _with_searched(select_triggers(config, source), config)
    if (earlier := _earlier(config)) and _is_final(earlier, config):
        return earlier
    with TemporaryDirectory() as scratch:
        try:
            fetch_trigger_catalog(source, path := Path(scratch, "fermigtrig.csv"), config.downloads)
        except PassingError as error:
            if not (at_hand := offline_triggers(config)):
                remedy = "Try again later, or set gbm.trigger_catalog to a CSV of fermigtrig"
                cause = f"cannot be fetched ({error}), and the run chooses its data from it. {remedy}"
                raise PassingError("GBM's trigger catalog", cause) from error
            remark = f"WARNING: GBM's trigger catalog could not be fetched ({error}), so an earlier run's is used."
            return replace(at_hand, remarks=(remark,))
        return _with_searched(select_triggers(config, path), config)
