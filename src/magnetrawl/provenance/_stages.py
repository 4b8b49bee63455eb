"""Each stage's version, and the record in a results folder of the version that made each job's outputs."""

from dataclasses import dataclass
from pathlib import Path

from magnetrawl.errors import InputError
from magnetrawl.files import write_lines

STAGE_VERSIONS = {
    "fetch_response": 1,
    "place_bank": 1,
    "simulate_day": 2,
    "simulate_bat_day": 1,
    "collect_truth": 1,
    "search_day": 4,
    "collect_livetime": 2,
    "localize_day": 3,
    "collect_triggers": 2,
    "fit_pastro": 3,
    "import_triggers": 2,
    "search_bat_rates": 2,
    "fit_pbat": 2,
    "image_bat_day": 2,
    "find_counterparts": 2,
    "match_gbm_catalog": 2,
    "cluster_bursts": 2,
    "associate_bursts": 2,
    "find_candidates": 2,
    "fit_day": 2,
    "assemble_catalog": 2,
    "export_catalog": 2,
    "file_samples": 1,
    "expose_day": 1,
    "collect_exposure": 1,
    "inject_day": 3,
    "measure_efficiency": 1,
    "measure_rates": 1,
    "collect_raw_files": 1,
    "build_report": 3,
    "follow_up_day": 3,
    "search_followup_rates": 1,
    "answer_followups": 1,
    "report_followups": 1,
}
"""By rule. Raise one when its stage gives other results for the same inputs and settings."""

FORCED = 0
"""Recorded in place of a version while a forced job waits. The job then reuses nothing."""


@dataclass(frozen=True)
class Stage:
    """A rule's parameter `version`.

    Snakemake leaves an object of this kind out of its own comparison of parameters. It would repeat a search at any
    cost, and only where its own records have survived.
    """

    rule: str
    version: int
    results: str
    """The folder."""

    @classmethod
    def of(cls, rule: str, results: str) -> "Stage":
        return cls(rule, STAGE_VERSIONS[rule], results)

    def __str__(self) -> str:
        return str(self.version)

    def _record(self, day: str) -> Path:
        return Path(self.results, "provenance/stages", self.rule, day)

    def recorded(self, day: str = "") -> int:
        """The version that last ran. A folder without a record is of version 1."""
        record = self._record(day)
        try:
            return int(record.read_text("utf-8"))
        except FileNotFoundError:
            return 1
        except ValueError:
            raise InputError(record, "should hold a stage's version; delete it") from None

    def record(self, day: str = "", *, forced: bool = False) -> None:
        """Note that this version has run, or that it is forced to."""
        write_lines(self._record(day), [str(FORCED if forced else self.version)])
