"""Explain a plan to the user: which jobs run again and why, which are left out of date, and why a run cannot start.

The plan is the set of jobs that a run will execute. A job applies one stage (a Snakemake rule) to one day or to all
days. Raw files are the missions' own data files.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby

from magnetrawl.planning._plan import Plan
from magnetrawl.planning._reasons import NEW_FILES, NEW_VERSION
from magnetrawl.provenance import Job

_MOST_DAYS_LISTED = 12
_MOST_CAUSES = 8
"""The largest number of different causes that are printed in one list."""
_REMEDIES = """\
Do one of these:
  Put the files back, or name an archive that has them, such as heasarc.
  Undo the change, or make it in another results folder.
  Take those days out of the config. Their results stay in the folder.
  To discard a day's results, delete its folder under days/ (or followups/days/) in the results folder."""


def days_text(days: Iterable[str]) -> str:
    """List some days for a message.

    Parameters
    ----------
    days
        The days, as YYYY-MM-DD.

    Returns
    -------
    str
        The days in order. More than twelve are given as their number and their consecutive ranges.
    """
    ordered = sorted(set(days))
    if len(ordered) <= _MOST_DAYS_LISTED:
        return ", ".join(ordered)
    # A day's date minus its position in the list is the same for all the days of a consecutive range.
    consecutive = groupby(enumerate(ordered), lambda pair: date.fromisoformat(pair[1]) - timedelta(pair[0]))
    ranges = [[day for _, day in group] for _, group in consecutive]
    texts = [span[0] if len(span) == 1 else f"{span[0]} to {span[-1]}" for span in ranges]
    return f"{len(ordered):,} days ({', '.join(texts)})"


def _stages_text(jobs: Iterable[Job]) -> str:
    """List the rules of some jobs, each with its number of days if it has several."""
    counts = Counter(job.rule for job in jobs)
    return ", ".join(rule if count == 1 else f"{rule} ({count:,} days)" for rule, count in counts.items())


def _by_cause(causes: Iterable[tuple[Job, str]]) -> dict[str, list[Job]]:
    """Group jobs by the cause that is paired with each."""
    jobs = defaultdict(list)
    for job, cause in causes:
        jobs[cause].append(job)
    return jobs


def _days_by_rule(jobs: Iterable[Job]) -> Iterator[tuple[str, str]]:
    """Yield each rule of some jobs with the list of its days as text."""
    for rule, rule_jobs in groupby(sorted(jobs), lambda job: job.rule):
        yield rule, days_text(job.day for job in rule_jobs)


def explanation_lines(plan: Plan) -> Iterator[str]:
    """Explain why jobs that have run before run again, and warn of results that stay out of date.

    Parameters
    ----------
    plan
        The run's plan.

    Yields
    ------
    str
        Each line to print at the start of the run.
    """
    # `taken_over` has the jobs whose results come from a release that wrote no job records, and are reused.
    if any(job.rule == "search_day" for job in plan.records.taken_over):
        yield "The days that an earlier release searched are reused, and the stages that combine all days run again."
    # `is_reported` is False for a first run, and for a job that runs only because an earlier job does.
    repeated = _by_cause((job, reason.cause) for job, reason in plan.running.items() if reason.is_reported)
    if jobs := repeated.pop(NEW_VERSION, None):
        yield f"These stages have a new version and run again, as do the stages that use them: {_stages_text(jobs)}."
    for rule, days in _days_by_rule(repeated.pop(NEW_FILES, [])):
        yield f"New files have arrived, so {rule} runs again for {days}."
    for cause, jobs in list(repeated.items())[:_MOST_CAUSES]:
        yield f"Runs again, because {cause}: {_stages_text(jobs)}."
    if held_back := [job for job in plan.reasons.held_back if job not in plan.running]:
        yield (
            f"These stages have a new version but keep their older results: {_stages_text(held_back)}. Repeating them "
            "needs raw files that are no longer on disk. To repeat them, name an archive that has the files and set "
            "`upgrade: all`."
        )
    # This maps each job whose new raw files are ignored to the name of one older file that is missing.
    if lacking := plan.reasons.lacking_old_files:
        yield (
            f"WARNING: new files of {days_text(job.day for job in lacking)} are not read and the results are "
            f"unchanged, because files that were read before are now missing, such as {next(iter(lacking.values()))}."
        )
    # These jobs are out of date by a kind of change that the user's `--rerun-triggers` leaves out.
    ignored = _by_cause((job, cause) for job, cause in plan.reasons.ignored.items() if job not in plan.running)
    for cause, jobs in list(ignored.items())[:_MOST_CAUSES]:
        yield f"WARNING: left out of date by --rerun-triggers, although {cause}: {_stages_text(jobs)}."


def job_count_lines(plan: Plan) -> Iterator[str]:
    """Tabulate the number of jobs of each rule.

    Parameters
    ----------
    plan
        The run's plan.

    Yields
    ------
    str
        Each line of the table, with a heading first and the total last.
    """
    counts = Counter(job.rule for job in plan.running)
    for name, count in (("job", "count"), *counts.items(), ("total", counts.total())):
        yield f"{name:24}{count:>7}"


def missing_files_message(plan: Plan) -> str | None:
    """Explain why a plan cannot be carried out, if raw files that it needs are missing.

    Parameters
    ----------
    plan
        The run's plan.

    Returns
    -------
    str or None
        The message, with the user's options, or None if no files are missing.
    """
    if not (missing := dict(plan.impossible_jobs())):
        return None
    lines = ["the run needs raw files that are missing, so no job was started and no result was changed."]
    for cause, jobs in _by_cause((job, plan.running[job].cause) for job in missing).items():
        for rule, days in _days_by_rule(jobs):
            problem = missing[min(job for job in jobs if job.rule == rule)]
            lines.append(f"  {rule} would run for {days}, because {cause}. But {problem}.")
    return "\n".join([*lines, _REMEDIES])
