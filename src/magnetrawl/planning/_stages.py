"""Describe the workflow's rules for the plan: what each reads and writes, and which settings it uses.

The plan is the set of jobs that a run will execute. A job applies one stage (a Snakemake rule) to one day or to all
days. It writes into the run's temporary work folder, from which its outputs are moved to the results folder. A job's
record is the JSON file of the settings and inputs that its results were made from. Raw files are the missions' own data
files.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from magnetrawl.download import DOWNLOAD_RECORD
from magnetrawl.jobs import WorkFolder
from magnetrawl.provenance import STAGE_VERSIONS, Job, JobRecord

if TYPE_CHECKING:
    from magnetrawl.download import RawFiles

_RAW_FOLDERS = ("raw/", "simulated/gbm/", "simulated/bat/")


class EveryDay(NamedTuple):
    """An input that consists of one output of a daily rule, `pattern`, for each of some days."""

    pattern: str
    days: Sequence[str]


class After(NamedTuple):
    """An input that must exist before a job starts, but whose change does not by itself repeat the job.

    The job's own settings then cover any change that matters. For example, the search lists the settings of its
    template bank, so a day that was searched in another results folder stays valid in this one.
    """

    files: Any


class ResultFile(NamedTuple):
    """One output of one job."""

    job: Job
    pattern: str
    """The file's path relative to the results folder, with wildcards for the day."""

    @property
    def name(self) -> str:
        """The file's path relative to the results folder, with the day filled in."""
        day = self.job.day
        return self.pattern.format(day=day, yyyy=day[:4], mm=day[5:7], dd=day[8:])

    @property
    def is_raw(self) -> bool:
        """Whether it is a folder of downloaded or simulated raw files, which is made only when a job needs it."""
        return self.pattern.startswith(_RAW_FOLDERS)


class Input(NamedTuple):
    """One named input of a job, which consists of other jobs' outputs and the user's own files."""

    results: list[ResultFile]
    users_files: list[str]
    is_one_file: bool
    """Whether the script gets a single path, and not a list."""
    is_compared: bool
    """Whether a change of this input repeats the job. It is False for an `After`."""


def _as_json(value: Any) -> Any:
    """Return a value as it would be read back from JSON, so that it can be compared with a record."""
    return json.loads(json.dumps(value))


@dataclass
class Stage:
    """A rule that has a script, with its inputs, outputs and settings."""

    rule: str
    inputs: dict[str, Any] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """The settings whose change repeats a job. Each is a value, or a function that returns the value for a day."""
    raw_files: "Callable[[str], RawFiles | None] | None" = None
    out_of_date: Callable[[JobRecord], str | None] | None = None
    """A function that takes a job's record, and returns any further reason to run the job again."""

    @property
    def version(self) -> int:
        """The stage's version, which is raised when new code alters its results. Downloads count as version 1."""
        return STAGE_VERSIONS.get(self.rule, 1)

    @property
    def is_daily(self) -> bool:
        """Whether the rule has one job for each day, and not one for the whole run."""
        # A brace starts a wildcard, and the only wildcards are those of the day.
        return "{" in self.outputs[0]

    @property
    def writes_inventory(self) -> bool:
        """Whether the rule lists the raw files that it reads. The injection of test bursts uses the search's list."""
        return any(pattern.endswith("files.txt") for pattern in self.outputs)

    @cached_property
    def _fixed_settings(self) -> dict[str, Any]:
        """The settings that are the same on every day, as a record stores them."""
        return _as_json({name: value for name, value in self.settings.items() if not callable(value)})

    def settings_of(self, day: str) -> dict[str, Any]:
        """Return all the settings of a day's job, as its record stores them."""
        daily = {name: _as_json(value(day)) for name, value in self.settings.items() if callable(value)}
        return self._fixed_settings | daily


class Stages(dict[str, Stage]):
    """Every `Stage` by the name of its rule, with the paths of their files in one results folder.

    Parameters
    ----------
    work
        The run's work folder.
    """

    def __init__(self, work: WorkFolder) -> None:
        super().__init__()
        self.work = work
        self._work_prefix, self._results = f"{work.path}/", str(work.results)
        self._rule_of: dict[str, str] = {}

    def __missing__(self, rule: str) -> Stage:
        return self.setdefault(rule, Stage(rule))

    def _pattern(self, path: str) -> str:
        """Convert a rule's output path into a pattern relative to the results folder."""
        return path.removeprefix(self._work_prefix).replace("{yyyy}-{mm}-{dd}", "{day}")

    def set_outputs(self, rule: str, paths: Iterable[str]) -> None:
        """Register a rule's outputs, as Snakemake lists them. If two rules share an output, the later one makes it."""
        self[rule].outputs = [self._pattern(str(path)) for path in paths]
        self._rule_of |= dict.fromkeys(self[rule].outputs, rule)

    def result_file(self, path: str, day: str = "") -> ResultFile:
        """Return the file that a rule's output path refers to on a day."""
        pattern = self._pattern(str(path))
        return ResultFile(Job(self._rule_of[pattern], day if "{" in pattern else ""), pattern)

    def find(self, path: str) -> ResultFile | None:
        """Return the output at a path that the user typed, relative or absolute, or None if no rule makes it."""
        absolute, results = Path(path).absolute(), self.work.results.resolve()
        folder = next((parent for parent in absolute.parents if parent.resolve() == results), None)
        if folder is None:
            return None
        for pattern, rule in self._rule_of.items():
            # Each wildcard, such as `{day}` or `{yyyy}`, becomes a group that matches digits and hyphens.
            expression = re.sub(r"\\\{\w+\\\}", r"([\\d-]+)", re.escape(pattern))
            if found := re.fullmatch(expression, absolute.relative_to(folder).as_posix()):
                return ResultFile(Job(rule, "-".join(found.groups())), pattern)
        return None

    def _input(self, files: Any, day: str) -> Input:
        """Resolve a rule's declared input into the files of one day's job."""
        if isinstance(files, After):
            return self._input(files.files, day)._replace(is_compared=False)
        if isinstance(files, EveryDay):
            job, pattern = self.result_file(files.pattern)
            return Input(
                [ResultFile(Job(job.rule, one_day), pattern) for one_day in files.days],
                [],
                is_one_file=False,
                is_compared=True,
            )
        paths = [files] if isinstance(files, str) else files
        # Rules declare their outputs in the work folder, so any other path is a file of the user's.
        results = [self.result_file(path, day) for path in paths if path.startswith(self._work_prefix)]
        users_files = [path for path in paths if not path.startswith(self._work_prefix)]
        return Input(results, users_files, is_one_file=isinstance(files, str), is_compared=True)

    def inputs_of(self, job: Job) -> dict[str, Input]:
        """Return a job's inputs by name."""
        return {name: self._input(files, job.day) for name, files in self[job.rule].inputs.items()}

    def outputs_of(self, job: Job) -> list[ResultFile]:
        """Return a job's outputs, in the order of its rule."""
        return [ResultFile(job, pattern) for pattern in self[job.rule].outputs]

    def producers_of(self, job: Job) -> Iterator[ResultFile]:
        """Yield every output of another job that this job reads."""
        for job_input in self.inputs_of(job).values():
            yield from job_input.results

    def raw_files_of(self, job: Job) -> "RawFiles | None":
        """Return a job's raw files, or None if it reads none."""
        raw_files = self[job.rule].raw_files
        return raw_files(job.day) if raw_files else None

    def final_path(self, file: ResultFile) -> str:
        """Return a file's path in the results folder."""
        return file.name if self._results == "." else f"{self._results}/{file.name}"

    def work_path(self, file: ResultFile) -> str:
        """Return the path in the work folder at which this run's job writes a file."""
        return self._work_prefix + file.name

    def record_path(self, job: Job) -> str:
        """Return the path of a job's record.

        The records of a day's jobs are in the day's folder, so that the day can be copied to another results folder.
        """
        first = self[job.rule].outputs[0]
        if first.startswith("raw/"):
            # A download's record lies among its files, so that it is deleted with them.
            return f"{self.final_path(ResultFile(job, first))}/{DOWNLOAD_RECORD}"
        if "days/{day}/" in first:
            return f"{self._results}/{first.partition('{day}')[0]}{job.day}/provenance/{job.rule}.json"
        return f"{self._results}/provenance/jobs/{job.rule}{job.day and '/'}{job.day}.json"


def compared_inputs(inputs: Mapping[str, Input]) -> dict[str, Input]:
    """Return the inputs whose change repeats a job."""
    return {name: job_input for name, job_input in inputs.items() if job_input.is_compared}
