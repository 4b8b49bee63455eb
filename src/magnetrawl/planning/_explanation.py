"""A plan in words: what runs again and why, what is left as it is, and why a run is refused."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby

from magnetrawl.planning._plan import Plan
from magnetrawl.planning._reasons import NEW_FILES, NEW_VERSION
from magnetrawl.provenance import Job

_MOST_DAYS_LISTED = 12
_MOST_CAUSES = 8
_WAYS_OUT = """\
Do one of these:
  Put the files back, or name an archive that has them, such as heasarc.
  Undo the change, or make it in another results folder.
  Take those days out of the config. Their results stay in the folder.
  To give up a day's results, delete its folder under days/ (or followups/days/) in the results folder."""


def days_text(days: Iterable[str]) -> str:
    """List some days, or the spans that they form if they are many."""
    ordered = sorted(set(days))
    if len(ordered) <= _MOST_DAYS_LISTED:
        return ", ".join(ordered)
    consecutive = groupby(enumerate(ordered), lambda each: date.fromisoformat(each[1]) - timedelta(each[0]))
    spans = [[day for _, day in span] for _, span in consecutive]
    texts = [span[0] if len(span) == 1 else f"{span[0]} to {span[-1]}" for span in spans]
    return f"{len(ordered):,} days ({', '.join(texts)})"


def _stages_text(jobs: Iterable[Job]) -> str:
    counts = Counter(job.rule for job in jobs)
    return ", ".join(rule if count == 1 else f"{rule} ({count:,} days)" for rule, count in counts.items())


def _by_cause(causes: Iterable[tuple[Job, str]]) -> dict[str, list[Job]]:
    jobs = defaultdict(list)
    for job, cause in causes:
        jobs[cause].append(job)
    return jobs


def _days_by_rule(jobs: Iterable[Job]) -> Iterator[tuple[str, str]]:
    for rule, own in groupby(sorted(jobs), lambda job: job.rule):
        yield rule, days_text(job.day for job in own)


def explanation_lines(plan: Plan) -> Iterator[str]:
    """Give the lines with which a run begins."""
    if any(job.rule == "search_day" for job in plan.records.taken_over):
        yield "Days that an earlier release searched are taken over, and the stages over all days run once more."
    repeated = _by_cause((job, reason.cause) for job, reason in plan.running.items() if reason.is_news)
    if jobs := repeated.pop(NEW_VERSION, None):
        yield f"Stages that have changed run again, with all that follows them: {_stages_text(jobs)}."
    for rule, days in _days_by_rule(repeated.pop(NEW_FILES, [])):
        yield f"New files have arrived, so {rule} runs again for {days}."
    for cause, jobs in list(repeated.items())[:_MOST_CAUSES]:
        yield f"Runs again, because {cause}: {_stages_text(jobs)}."
    if held_back := [job for job in plan.reasons.held_back if job not in plan.running]:
        yield (
            f"Stages that have changed but keep their older results: {_stages_text(held_back)}. They would need a "
            "download, or raw files that are gone. To repeat them, name an archive that has the files and set "
            "`upgrade: all`."
        )
    if lacking := plan.reasons.lacking_old_files:
        yield (
            f"WARNING: new files of {days_text(job.day for job in lacking)} are not read, and the results stay as "
            f"they are, because files that were read before are gone, such as {next(iter(lacking.values()))}."
        )
    ignored = _by_cause((job, cause) for job, cause in plan.reasons.ignored.items() if job not in plan.running)
    for cause, jobs in list(ignored.items())[:_MOST_CAUSES]:
        yield f"WARNING: left out of date by --rerun-triggers, although {cause}: {_stages_text(jobs)}."


def job_count_lines(plan: Plan) -> Iterator[str]:
    """Give a table of the number of jobs of each rule."""
    counts = Counter(job.rule for job in plan.running)
    for name, count in (("job", "count"), *counts.items(), ("total", counts.total())):
        yield f"{name:24}{count:>7}"


def missing_files_message(plan: Plan) -> str | None:
    """Say why a plan cannot be carried out, or give None if it can."""
    if not (lacks := dict(plan.impossible_jobs())):
        return None
    lines = ["the run needs raw files that are missing, so no job was started and no result was changed."]
    for cause, jobs in _by_cause((job, plan.running[job].cause) for job in lacks).items():
        for rule, days in _days_by_rule(jobs):
            lack = lacks[min(job for job in jobs if job.rule == rule)]
            lines.append(f"  {rule} would run for {days}, because {cause}. But {lack}.")
    return "\n".join([*lines, _WAYS_OUT])
