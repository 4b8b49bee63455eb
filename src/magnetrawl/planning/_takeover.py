"""Reconstruct job records for the results of the first two releases, which wrote none ("take over" those results).

The records are built from the provenance stamps in the tables. Only the costly jobs are taken over: the template bank
and the jobs of single days. The stages that combine all days run again, because nothing records which days and which
tables they were made from.

A job's record says what its results were made from, so that a run can tell whether to repeat the job. A stamp is the
copy of the settings and the config in a table's metadata. Imported triggers are those that the user supplies in place
of a search. Time-slid triggers come from searching the data with the detectors shifted against each other in time, to
measure the noise.
"""

import json
import logging
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from magnetrawl.config import Config, parse_settings
from magnetrawl.download import archive_label
from magnetrawl.errors import InputError
from magnetrawl.planning._stages import Stages
from magnetrawl.provenance import Job, JobRecord, digest
from magnetrawl.tables import open_table, read_table

_NOT_SETTINGS = ("version", "archive", "files_seen")
"""The entries that earlier releases stored among a stamp's settings, but that a record does not count as settings."""
_ROW_FOR_EACH_TRIGGER = {"localize_day": True, "search_bat_rates": False}
"""The rules whose tables have a row for each trigger of the search, and whether time-slid triggers are included."""

log = logging.getLogger(__name__)


def imported_digests(triggers: pd.DataFrame) -> dict[str, str]:
    """Hash, for each day, the columns of the imported triggers that the BAT jobs use: the IDs and the durations.

    `duration` is the one that the search found, and `pe_duration` the refined one from the parameter estimation.

    Parameters
    ----------
    triggers
        The table of imported triggers.

    Returns
    -------
    dict
        The hash of each day's rows, by the day as YYYY-MM-DD.
    """
    durations = triggers[["duration", "pe_duration"]].astype(float).round(5).astype(str).fillna("")
    rows = triggers["trigger_id"] + " " + durations["duration"] + " " + durations["pe_duration"]
    return {str(day): digest(day_rows) for day, day_rows in rows.groupby(triggers["trigtime"].dt.date)}


@cache
def _stored_imported_digests(path: Path) -> dict[str, str]:
    """Return `imported_digests` of a stored table, or an empty dict if the table does not exist."""
    return imported_digests(read_table(path)) if path.exists() else {}


@cache
def _parsed(config: str) -> Config:
    """Validate a config that is given as JSON text."""
    return parse_settings(json.loads(config))


class Stamp(NamedTuple):
    """The provenance in a table's metadata: the settings and the config of the job that wrote it."""

    path: Path
    settings: dict[str, Any]
    config: Config
    digest: str


def _stamp(stages: Stages, job: Job) -> Stamp | None:
    """Return the stamp of the first of a job's tables that has one, or None."""
    for path in (Path(stages.final_path(file)) for file in stages.outputs_of(job) if file.pattern.endswith(".parquet")):
        if not path.exists():
            continue
        try:
            with open_table(path) as file:
                text = file.metadata.metadata.get(b"provenance", b"").decode()
        except InputError as error:
            log.warning("%s", error)
            continue
        if text:
            stamp = json.loads(text)
            # Which days the run had does not matter here, and thirteen years of them are slow to validate.
            config = {key: value for key, value in stamp["config"].items() if key not in ("days", "hours")}
            return Stamp(path, stamp["settings"], _parsed(json.dumps(config)), digest([text, str(path.stat().st_size)]))
    return None


def _settings(stages: Stages, job: Job, stamp: Stamp) -> dict[str, Any]:
    """Return the settings for a job's record: those in the stamp, and those that earlier releases took from inputs."""
    settings = {name: value for name, value in stamp.settings.items() if name not in _NOT_SETTINGS}
    config, wanted = stamp.config, stages[job.rule].settings
    implied: dict[str, Any] = {
        "bank": config.bank.model_dump(mode="json"),
        "simulation": config.simulation.model_dump(mode="json") if config.gbm.archive == "simulated" else None,
    }
    # A stamp without a list of hours comes from a search of the whole day.
    if "hours" in wanted and not isinstance(settings.get("hours"), list):
        settings["hours"] = list(range(24))
    if "imported" in wanted:
        stored = _stored_imported_digests(stages.work.results / "imported/triggers.parquet") if config.triggers else {}
        implied["imported"] = stored.get(job.day)
    return {name: value for name, value in implied.items() if name in wanted} | settings


def _raw(stages: Stages, job: Job, stamp: Stamp) -> dict[str, Any]:
    """Return the entry `raw` of a job's record: the archive, and any files that were still expected."""
    if not (raw := stages.raw_files_of(job)):
        return {}
    # The number of files is unknown. With 1, a folder that has none left counts as having lost files.
    origin = {"source": archive_label(getattr(stamp.config, raw.instrument).archive or ""), "n_files": 1}
    if (path := stages.work.results / f"provenance/awaited/{raw.purpose}/{job.day}.json").exists():
        try:
            # `asked` is the hours or times that the job needed, and `files` what the server had for them.
            awaited = json.loads(path.read_bytes())
            return origin | {"asked": awaited["asked"], "offered": awaited["files"], "awaited": True}
        except (ValueError, KeyError, TypeError):
            raise InputError(path, "is damaged and cannot be read as the record of a download; delete it") from None
    return origin


def _trigger_ids(path: Path, *, with_time_slides: bool) -> set[str]:
    """Return the trigger IDs in a table, with or without those of time-slid triggers."""
    with open_table(path) as file:
        ids = file.read(["trigger_id"])["trigger_id"].to_pylist()
    return {trigger_id for trigger_id in ids if with_time_slides or "slide" not in trigger_id}


def _was_made_from(stamp: Stamp, job: Job, producer: Job, earlier: Stamp | None) -> bool:
    """Return whether a job's table agrees with its producer's table (`earlier`) in settings and triggers.

    The producer is a job that made one of this job's inputs. An earlier run may have repeated the producer but not this
    job, and the first two releases could tell that only from the files' dates.
    """
    if earlier is None:
        return True
    # Of the settings that the producer used, only those that are sections of the config can be compared.
    sections = [name for name in earlier.settings if name in Config.model_fields]
    if any(getattr(stamp.config, name) != getattr(earlier.config, name) for name in sections):
        return False
    if producer.rule != "search_day" or job.rule not in _ROW_FOR_EACH_TRIGGER:
        return True
    with_time_slides = _ROW_FOR_EACH_TRIGGER[job.rule]
    return _trigger_ids(stamp.path, with_time_slides=with_time_slides) == _trigger_ids(
        earlier.path, with_time_slides=with_time_slides
    )


class Takeover:
    """The builder of records for the jobs in one results folder that have results but no record."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._stamp = cache(lambda job: _stamp(stages, job))

    def record(self, job: Job) -> JobRecord | None:
        """Return a job's record with empty `inputs`, or None if the job has not run or is not taken over."""
        stages = self._stages
        first = Path(stages.final_path(stages.outputs_of(job)[0]))
        if job.rule in ("fetch_response", "simulate_bat_day"):
            # These write no table, and have had only one version.
            return JobRecord(id="taken over", version=1, settings={}, inputs={}) if first.exists() else None
        # The spectral fits (`fit_day`) run again, as does every rule without a day except that of the template bank.
        if job.rule == "fit_day" or not (job.day or job.rule == "place_bank") or not (stamp := self._stamp(job)):
            return None
        version = int(stamp.settings.get("version", 1))
        return JobRecord(stamp.digest, version, _settings(stages, job, stamp), {}, _raw(stages, job, stamp))

    def was_made_from(self, job: Job, producers: Iterable[Job]) -> bool:
        """Return whether a job's tables agree with the present tables of the jobs that make its inputs."""
        stamp = self._stamp(job)
        return stamp is None or all(
            _was_made_from(stamp, job, producer, self._stamp(producer)) for producer in producers
        )
