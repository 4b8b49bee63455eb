"""Select the GBM on-board triggers from which a run chooses its data, and record them in the results folder.

An on-board trigger is a transient that GBM's flight software detected, and HEASARC's table `fermigtrig` lists them all.
With the setting `near_triggers`, a run searches only the days near the selected triggers. With `gbm.data: triggered`,
it searches only their own files.
"""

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
"""The path, in the results folder, of the copy of the catalog that a run downloads to cross-match its bursts."""


@dataclass(frozen=True)
class OnBoardTriggers:
    """The mission's on-board triggers that may be from the config's source, or from any magnetar if it names none."""

    times: dict[str, datetime]
    """The UTC time of each trigger, by its name, such as `bn200427768`."""
    criteria: dict[str, Any]
    """The source's position and the selection settings. While they are unchanged, a searched trigger stays selected."""
    origin: str
    """A hash of the catalog's address and the magnetars' positions."""
    fetched: date
    """The day on which the catalog was downloaded, or `date.min` if it is unknown. Later triggers are missing."""
    remarks: tuple[str, ...] = field(default=(), compare=False)
    """Messages for the user about how the triggers were obtained."""

    @classmethod
    def recorded(cls, results: str | Path) -> "OnBoardTriggers | None":
        """Read the triggers that a run last recorded in a results folder, or return None if no run has."""
        if not (path := Path(results, _RECORD)).exists():
            return None
        try:
            record = json.loads(path.read_bytes())
            times = {name: datetime.fromisoformat(time) for name, time in record["times"].items()}
            return cls(times, record["criteria"], record["origin"], date.fromisoformat(record["fetched"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(path, "is damaged and cannot be read as the record of a run; delete it") from None

    def record(self, results: str | Path) -> None:
        """Store the triggers in a results folder, for the run's cluster jobs and for later runs."""
        record = {"criteria": self.criteria, "origin": self.origin, "fetched": self.fetched, "times": self.times}
        write_lines(Path(results, _RECORD), [json.dumps(record, indent=1, default=str)])


def known_magnetars(config: Config) -> pd.DataFrame:
    """Read the config's list of magnetars, or the list shipped with magnetrawl if the config gives none.

    Parameters
    ----------
    config
        The run's config.

    Returns
    -------
    pandas.DataFrame
        One row for each magnetar, as from `read_magnetars`.
    """
    path = config.known_sources.magnetars
    return read_magnetars() if path in (None, "none") else read_magnetars(str(path))


def _magnetars(config: Config) -> pd.DataFrame:
    """Return the positions to match triggers against: the config's source, or else all known magnetars."""
    known = known_magnetars(config)
    if not config.source:
        return known
    source = resolve_source(config.source, known)
    return pd.DataFrame({"ra": [source.ra_deg], "dec": [source.dec_deg]})


def _criteria_and_origin(config: Config) -> tuple[dict[str, Any], str]:
    """Return the `criteria` and `origin` that `OnBoardTriggers` has for this config."""
    positions_deg = _magnetars(config)[["ra", "dec"]].to_numpy().tolist()
    criteria = config.trigger_choice.model_dump(mode="json") | {"source": positions_deg[0] if config.source else None}
    return criteria, digest([config.gbm.trigger_catalog, str(positions_deg)])


def select_triggers(config: Config, path: str | Path) -> OnBoardTriggers:
    """Select from GBM's trigger catalog the on-board triggers that may be magnetar bursts.

    Parameters
    ----------
    config
        The config, whose `source` and `trigger_choice` define the selection.
    path
        A CSV file of HEASARC's table `fermigtrig`.

    Returns
    -------
    OnBoardTriggers
        The selected triggers.
    """
    catalog = read_gbm_catalog(path)
    # Without a source, every trigger classed as a soft gamma repeater (SGR) is selected, wherever it lies on the sky.
    chosen = catalog[
        possible_magnetar_triggers(catalog, _magnetars(config), config.trigger_choice, any_sgr=not config.source)
    ]
    times = {}
    for name, time in chosen.sort_values("met")[["gbm_catalog", "trigtime"]].itertuples(index=False):
        # The archive's files are named `bn` plus the nine digits of the trigger's name. Only `triggered` needs them.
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


def _recorded_with_same_criteria(config: Config) -> OnBoardTriggers | None:
    """Return the triggers recorded in the results folder if they were selected by the same criteria, or else None."""
    recorded = OnBoardTriggers.recorded(config.results)
    return recorded if recorded and recorded.criteria == _criteria_and_origin(config)[0] else None


def _with_searched(found: OnBoardTriggers, config: Config) -> OnBoardTriggers:
    """Add the recorded triggers that the catalog has since dropped or reclassified, if a day near them was searched."""
    if not (earlier := _recorded_with_same_criteria(config)):
        return found
    # Even without `near_triggers`, a trigger's files may reach into the adjacent day.
    max_days = config.near_triggers or 1
    steps = [timedelta(step) for step in range(-max_days, max_days + 1)]
    kept = {
        name: time
        for name, time in earlier.times.items()
        if name not in found.times
        # A day has `livetime.parquet` once it has been searched.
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
    """Get a config's on-board triggers from a local catalog or from the results folder, without using the network.

    Parameters
    ----------
    config
        The run's config.

    Returns
    -------
    OnBoardTriggers or None
        The triggers, or None if the config has no trigger catalog or the catalog would have to be downloaded.
    """
    source, copy = config.gbm.trigger_catalog, Path(config.results, _RUNS_COPY)
    if source == "none":
        return None
    if not is_remote(source):
        return _with_searched(select_triggers(config, source), config)
    if earlier := _recorded_with_same_criteria(config):
        return earlier
    if copy.exists() and copy.stat().st_size:
        # The copy's age is unknown, so the next run downloads the catalog again.
        return replace(select_triggers(config, copy), fetched=date.min)
    return None


def _is_final(earlier: OnBoardTriggers, config: Config) -> bool:
    """Return whether the recorded triggers come from the same catalog, downloaded late enough to cover all the days."""
    days_since = (earlier.fetched - config.all_days()[-1]).days
    # A trigger up to `near_triggers` days after the last day still selects that day, and takes time to be listed.
    is_late_enough = days_since > (config.near_triggers or 0) + config.downloads.gbm_arrival_days
    return is_late_enough and earlier.origin == _criteria_and_origin(config)[1]


def current_triggers(config: Config) -> OnBoardTriggers:
    """Get a config's on-board triggers, downloading the catalog if those in the results folder may be incomplete.

    Nothing is written to the results folder.

    Parameters
    ----------
    config
        The run's config.

    Returns
    -------
    OnBoardTriggers
        The selected triggers.

    Raises
    ------
    PassingError
        If the catalog cannot be downloaded, and the results folder has no earlier copy to use instead.
    """
    source = config.gbm.trigger_catalog
    if not is_remote(source):
        return _with_searched(select_triggers(config, source), config)
    if (earlier := _recorded_with_same_criteria(config)) and _is_final(earlier, config):
        return earlier
    with TemporaryDirectory() as scratch:
        try:
            fetch_trigger_catalog(source, path := Path(scratch, "fermigtrig.csv"), config.downloads)
        except PassingError as error:
            if not (offline := offline_triggers(config)):
                remedy = "Try again later, or set gbm.trigger_catalog to a CSV of fermigtrig"
                cause = f"cannot be fetched ({error}), and the run chooses its data from it. {remedy}"
                raise PassingError("GBM's trigger catalog", cause) from error
            remark = f"WARNING: GBM's trigger catalog could not be fetched ({error}), so an earlier run's is used."
            return replace(offline, remarks=(remark,))
        return _with_searched(select_triggers(config, path), config)
