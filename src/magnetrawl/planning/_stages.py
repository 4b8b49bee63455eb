"""The workflow's rules as the plan knows them: what each reads and writes, and the settings that it uses."""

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
    """An input that is one output of a day's rule for each of these days."""

    pattern: str
    days: Sequence[str]


class After(NamedTuple):
    """An input that a job waits for, but whose change does not repeat it, because its own settings say as much.

    The search names the settings of its bank, for example, so that a day searched elsewhere holds in this folder.
    """

    files: Any


class ResultFile(NamedTuple):
    """One output of one job."""

    job: Job
    pattern: str
    """Its path in the results folder, with wildcards for the day."""

    @property
    def name(self) -> str:
        """Its path in the results folder."""
        day = self.job.day
        return self.pattern.format(day=day, yyyy=day[:4], mm=day[5:7], dd=day[8:])

    @property
    def is_raw(self) -> bool:
        """Whether it is a folder of raw files, which is made only when a job needs it."""
        return self.pattern.startswith(_RAW_FOLDERS)


class Input(NamedTuple):
    """A job's named input."""

    results: list[ResultFile]
    users_files: list[str]
    is_one_file: bool
    is_compared: bool


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


@dataclass
class Stage:
    """A rule that has a script."""

    rule: str
    inputs: dict[str, Any] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """Each is a value, or a function that gives it for a day."""
    raw_files: "Callable[[str], RawFiles | None] | None" = None
    out_of_date: Callable[[JobRecord], str | None] | None = None
    """Gives any further reason to run again."""

    @property
    def version(self) -> int:
        """Downloads have no version of their own."""
        return STAGE_VERSIONS.get(self.rule, 1)

    @property
    def is_daily(self) -> bool:
        return "{" in self.outputs[0]

    @cached_property
    def _fixed_settings(self) -> dict[str, Any]:
        return _as_json({name: value for name, value in self.settings.items() if not callable(value)})

    def settings_of(self, day: str) -> dict[str, Any]:
        """As a record holds them."""
        daily = {name: _as_json(value(day)) for name, value in self.settings.items() if callable(value)}
        return self._fixed_settings | daily


class Stages(dict[str, Stage]):
    """All the stages, by rule, with the places of their files in one results folder."""

    def __init__(self, work: WorkFolder) -> None:
        super().__init__()
        self.work = work
        self._work_prefix, self._results = f"{work.path}/", str(work.results)
        self._rule_of: dict[str, str] = {}

    def __missing__(self, rule: str) -> Stage:
        return self.setdefault(rule, Stage(rule))

    def _pattern(self, path: str) -> str:
        return path.removeprefix(self._work_prefix).replace("{yyyy}-{mm}-{dd}", "{day}")

    def set_outputs(self, rule: str, paths: Iterable[str]) -> None:
        """Note a rule's outputs, as Snakemake has them. Of two rules with one output, the later makes it."""
        self[rule].outputs = [self._pattern(str(path)) for path in paths]
        self._rule_of |= dict.fromkeys(self[rule].outputs, rule)

    def result_file(self, path: str, day: str = "") -> ResultFile:
        """Give the file that a rule's output stands for on a day."""
        pattern = self._pattern(str(path))
        return ResultFile(Job(self._rule_of[pattern], day if "{" in pattern else ""), pattern)

    def find(self, path: str) -> ResultFile | None:
        """Give the file that a user means by a path in the results folder, however that is spelt."""
        place, results = Path(path).absolute(), self.work.results.resolve()
        folder = next((parent for parent in place.parents if parent.resolve() == results), None)
        if folder is None:
            return None
        for pattern, rule in self._rule_of.items():
            expression = re.sub(r"\\\{\w+\\\}", r"([\\d-]+)", re.escape(pattern))
            if found := re.fullmatch(expression, place.relative_to(folder).as_posix()):
                return ResultFile(Job(rule, "-".join(found.groups())), pattern)
        return None

    def _input(self, files: Any, day: str) -> Input:
        if isinstance(files, After):
            return self._input(files.files, day)._replace(is_compared=False)
        if isinstance(files, EveryDay):
            job, pattern = self.result_file(files.pattern)
            return Input([ResultFile(Job(job.rule, each), pattern) for each in files.days], [], False, True)
        paths = [files] if isinstance(files, str) else files
        results = [self.result_file(path, day) for path in paths if path.startswith(self._work_prefix)]
        users_files = [path for path in paths if not path.startswith(self._work_prefix)]
        return Input(results, users_files, isinstance(files, str), True)

    def inputs_of(self, job: Job) -> dict[str, Input]:
        return {name: self._input(files, job.day) for name, files in self[job.rule].inputs.items()}

    def outputs_of(self, job: Job) -> list[ResultFile]:
        return [ResultFile(job, pattern) for pattern in self[job.rule].outputs]

    def producers_of(self, job: Job) -> Iterator[ResultFile]:
        """Give every result that a job reads."""
        for each in self.inputs_of(job).values():
            yield from each.results

    def raw_files_of(self, job: Job) -> "RawFiles | None":
        raw_files = self[job.rule].raw_files
        return raw_files(job.day) if raw_files else None

    def final_path(self, file: ResultFile) -> str:
        """Give a file's place in the results folder."""
        return file.name if self._results == "." else f"{self._results}/{file.name}"

    def work_path(self, file: ResultFile) -> str:
        """Give the path at which this run's job writes it."""
        return self._work_prefix + file.name

    def record_path(self, job: Job) -> str:
        """A day's records lie in the day's own folder, so that the day can be copied to another results folder."""
        first = self[job.rule].outputs[0]
        if first.startswith("raw/"):
            return f"{self.final_path(ResultFile(job, first))}/{DOWNLOAD_RECORD}"
        if "days/{day}/" in first:
            return f"{self._results}/{first.partition('{day}')[0]}{job.day}/provenance/{job.rule}.json"
        return f"{self._results}/provenance/jobs/{job.rule}{job.day and '/'}{job.day}.json"


def compared_inputs(inputs: Mapping[str, Input]) -> dict[str, Input]:
    """Give the inputs whose change repeats a job."""
    return {name: each for name, each in inputs.items() if each.is_compared}
