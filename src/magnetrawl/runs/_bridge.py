"""Connect the rules to the plan, so that Snakemake runs exactly the jobs that the plan contains.

The plan is magnetrawl's own decision on which jobs are out of date. Every rule's outputs are in the run's temporary
work folder, which starts empty. If a job must run, other jobs request its outputs in the work folder, so Snakemake runs
it. If it is up to date, they read its outputs from the results folder, and Snakemake sees no job. The dates of files
and Snakemake's own metadata in `.snakemake` therefore have no effect.

A target is a named set of outputs that the user can ask for, such as `catalog`. An input function is what Snakemake
calls to get a job's input paths.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from magnetrawl.jobs import Task, WorkFolder
from magnetrawl.planning import Plan, ResultFile, Stages
from magnetrawl.provenance import Job, JobRecord

if TYPE_CHECKING:
    from magnetrawl.download import RawFiles


def _day(wildcards: Iterable[str]) -> str:
    """Join a job's wildcards into its day, as YYYY-MM-DD. A rule without wildcards gives an empty string."""
    return "-".join(wildcards)


class SnakemakeBridge:
    """The link between Snakemake's rules and the plan. The rules call its methods `reads`, `uses` and `target`.

    Parameters
    ----------
    work
        The run's work folder.
    """

    def __init__(self, work: WorkFolder) -> None:
        self.stages = Stages(work)
        self.targets: dict[str, list[str]] = {}
        self.plan: Plan | None = None
        """The run's plan. It is None in a cluster's job, whose inputs are all in the results folder by then."""
        self.idle_targets: set[Job] = set()
        """Jobs that the command line names, and that are up to date."""

    def _path(self, file: ResultFile) -> str:
        """Return a file's path in the work folder if this run makes it, and otherwise in the results folder."""
        is_made_now = self.plan is not None and file.job in self.plan.running
        return self.stages.work_path(file) if is_made_now else self.stages.final_path(file)

    def reads(self, rule: str, **inputs: Any) -> Callable[[Any], dict[str, Any]]:
        """Declare a rule's inputs, and return the input function that lists them for Snakemake.

        Each input is another rule's output, a user's file, a list of either, an `EveryDay` (one output for each of
        several days) or an `After` (an input that must exist, but whose change does not repeat the job).
        """
        self.stages[rule].inputs = inputs

        def paths(wildcards: Any) -> dict[str, Any]:
            job = Job(rule, _day(wildcards))
            # An up-to-date job gets no inputs, so that Snakemake finds no reason to run it.
            if job in self.idle_targets:
                return {}
            listed = {}
            for name, job_input in self.stages.inputs_of(job).items():
                files = [*map(self._path, job_input.results), *job_input.users_files]
                listed[name] = files[0] if job_input.is_one_file else files
            return listed

        return paths

    def uses(
        self,
        rule: str,
        *,
        raw_files: "Callable[[str], RawFiles | None] | None" = None,
        out_of_date: Callable[[JobRecord], str | None] | None = None,
        **settings: Any,
    ) -> dict[str, Any]:
        """Declare the settings whose change repeats a rule's jobs.

        Parameters
        ----------
        rule
            The rule's name.
        raw_files
            A function that returns a day's raw files, for a rule that reads any.
        out_of_date
            A function that takes a job's record, and returns any further reason to repeat the job.
        **settings
            Each setting as a value, or as a function that returns the value for a day.

        Returns
        -------
        dict
            The rule's `params` for Snakemake: the settings, and the job's `task`.
        """
        stage = self.stages[rule]
        stage.settings, stage.raw_files, stage.out_of_date = settings, raw_files, out_of_date

        def parameter(value: Any) -> Any:
            if callable(value):
                return lambda wildcards: value(_day(wildcards))
            # Snakemake would take any braces in a text for wildcards.
            return (lambda wildcards: value) if isinstance(value, str | list) else value

        parameters = {name: parameter(value) for name, value in settings.items()}
        return parameters | {"task": lambda wildcards: self._task(Job(rule, _day(wildcards)))}

    def _task(self, job: Job) -> Task:
        """Build the `Task` that tells a job's script its settings, paths and raw data files."""
        stages, stage = self.stages, self.stages[job.rule]
        # For each input whose change repeats the job: the records of the jobs that make it, and the user's own files.
        sources = {
            name: ([stages.record_path(file.job) for file in job_input.results], job_input.users_files)
            for name, job_input in stages.inputs_of(job).items()
            if job_input.is_compared
        }
        settings, record_path = stage.settings_of(job.day), Path(stages.record_path(job))
        return Task(job, stages.work, stage.version, settings, record_path, sources, stages.raw_files_of(job))

    def target(self, name: str, *parts: str | Iterable[str]) -> Callable[[Any], list[str]]:
        """Declare a target from the names of earlier targets and from rules' outputs, and return its input function."""
        self.targets[name] = [
            str(path) for part in parts for path in (self.targets[part] if isinstance(part, str) else part)
        ]
        return self.files_of(name)

    def files_of(self, target: str) -> Callable[[Any], list[str]]:
        """Return the input function that lists a target's files, and an output of each job that no other job needs."""

        def paths(wildcards: Any) -> list[str]:
            assert self.plan is not None, "a cluster's job has no targets"
            files = self.plan.files_named(target)
            self.plan.include(files)
            last_outputs = (self.stages.outputs_of(job)[0] for job in self.plan.last_jobs())
            return list(dict.fromkeys(map(self._path, (*files, *last_outputs))))

        return paths
