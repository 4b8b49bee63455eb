"""Records for results that have none, as those of the first two releases, from the stamps in their tables.

Only the costly jobs are taken over: the bank, and those of single days. The stages over all days run once more,
since nothing says which days and which tables they were made from.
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
_ROW_FOR_EACH_TRIGGER = {"localize_day": True, "search_bat_rates": False}
"""The stages whose tables show which search they are of, and whether they have its slid triggers too."""

log = logging.getLogger(__name__)


def imported_digests(triggers: pd.DataFrame) -> dict[str, str]:
    """Give for each day a digest of what the BAT jobs use of its imported triggers."""
    durations = triggers[["duration", "pe_duration"]].astype(float).round(5).astype(str).fillna("")
    rows = triggers["trigger_id"] + " " + durations["duration"] + " " + durations["pe_duration"]
    return {str(day): digest(own) for day, own in rows.groupby(triggers["trigtime"].dt.date)}


@cache
def _stored_imported_digests(path: Path) -> dict[str, str]:
    return imported_digests(read_table(path)) if path.exists() else {}


@cache
def _parsed(config: str) -> Config:
    return parse_settings(json.loads(config))


class Stamp(NamedTuple):
    """What a table says of the job that wrote it."""

    path: Path
    settings: dict[str, Any]
    config: Config
    digest: str


def _stamp(stages: Stages, job: Job) -> Stamp | None:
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
    """The settings of the stamp, and those that the earlier releases took from a rule's inputs."""
    settings = {name: value for name, value in stamp.settings.items() if name not in _NOT_SETTINGS}
    config, wanted = stamp.config, stages[job.rule].settings
    implied: dict[str, Any] = {
        "bank": config.bank.model_dump(mode="json"),
        "simulation": config.simulation.model_dump(mode="json") if config.gbm.archive == "simulated" else None,
    }
    if "hours" in wanted and not isinstance(settings.get("hours"), list):
        settings["hours"] = list(range(24))
    if "imported" in wanted:
        stored = _stored_imported_digests(stages.work.results / "imported/triggers.parquet") if config.triggers else {}
        implied["imported"] = stored.get(job.day)
    return {name: value for name, value in implied.items() if name in wanted} | settings


def _raw(stages: Stages, job: Job, stamp: Stamp) -> dict[str, Any]:
    if not (raw := stages.raw_files_of(job)):
        return {}
    origin = {"source": archive_label(getattr(stamp.config, raw.instrument).archive or ""), "n_files": 1}
    if (path := stages.work.results / f"provenance/awaited/{raw.purpose}/{job.day}.json").exists():
        try:
            awaited = json.loads(path.read_bytes())
            return origin | {"asked": awaited["asked"], "offered": awaited["files"], "awaited": True}
        except (ValueError, KeyError, TypeError):
            raise InputError(path, "is no record of a download; delete it") from None
    return origin


def _trigger_ids(path: Path, *, with_slid: bool) -> set[str]:
    with open_table(path) as file:
        ids = file.read(["trigger_id"])["trigger_id"].to_pylist()
    return {each for each in ids if with_slid or "slide" not in each}


def _was_made_from(stamp: Stamp, job: Job, producer: Job, earlier: Stamp | None) -> bool:
    """A run with a smaller target may have repeated the producer alone, and only the dates of files said so."""
    if earlier is None:
        return True
    sections = [name for name in earlier.settings if name in Config.model_fields]
    if any(getattr(stamp.config, name) != getattr(earlier.config, name) for name in sections):
        return False
    if producer.rule != "search_day" or job.rule not in _ROW_FOR_EACH_TRIGGER:
        return True
    with_slid = _ROW_FOR_EACH_TRIGGER[job.rule]
    return _trigger_ids(stamp.path, with_slid=with_slid) == _trigger_ids(earlier.path, with_slid=with_slid)


class Takeover:
    """Makes the records of one results folder's unrecorded jobs."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages
        self._stamp = cache(lambda job: _stamp(stages, job))

    def record(self, job: Job) -> JobRecord | None:
        """Give a record without its inputs, or None for a job that has not run or is not taken over."""
        stages = self._stages
        first = Path(stages.final_path(stages.outputs_of(job)[0]))
        if job.rule in ("fetch_response", "simulate_bat_day"):
            # These write no table, and have had only one version.
            return JobRecord("taken over", 1, {}, {}) if first.exists() else None
        if job.rule == "fit_day" or not (job.day or job.rule == "place_bank") or not (stamp := self._stamp(job)):
            return None
        version = int(stamp.settings.get("version", 1))
        return JobRecord(stamp.digest, version, _settings(stages, job, stamp), {}, _raw(stages, job, stamp))

    def was_made_from(self, job: Job, producers: Iterable[Job]) -> bool:
        """Say whether a job's tables agree with those that it was supposedly made from."""
        stamp = self._stamp(job)
        return stamp is None or all(_was_made_from(stamp, job, each, self._stamp(each)) for each in producers)
