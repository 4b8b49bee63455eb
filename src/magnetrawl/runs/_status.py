"""Report the progress of a run, for `magnetrawl status`.

The run's state file has the number of finished and of planned jobs for each rule. A config may search only the data
near GBM's on-board triggers, and its choice of data is "unbiased" if it does not. A config with `triggers` starts from
a table, and searches no days.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from magnetrawl.config import Config
from magnetrawl.download import ChosenData, OnBoardTriggers, offline_triggers
from magnetrawl.jobs import live_run, read_run_state
from magnetrawl.provenance import Job
from magnetrawl.runs._history import RECORDED_CONFIG, changed_sections
from magnetrawl.runs._progress import failure_line


def _headline(state: dict[str, Any], *, is_alive: bool) -> str:
    """Return the sentence that says whether the latest run is running, was interrupted, has finished or has failed."""
    done, total = (sum(counts[index] for counts in state["jobs"].values()) for index in (0, 1))
    jobs = f"{done:,} of {total:,} jobs"
    started = f"{datetime.fromisoformat(state['started_at']):%F %R} UTC"
    written = f"{datetime.fromtimestamp(state['written_s'], UTC):%F %R} UTC"
    if state["state"] == "running" and is_alive:
        return f"Running since {started}, as process {state['pid']} on {state['host']}: {jobs} are done."
    if state["state"] == "running":
        return f"The last run was interrupted at about {written}, after {jobs}. The same command resumes it."
    return f"The last run {state['state']} at {written}, after {jobs}."


def _day_lines(config: Config, *, is_alive: bool) -> Iterator[str]:
    """Yield the lines that say which days were chosen and how many of them have been searched."""
    on_board = None
    if config.data_choice() != "unbiased":
        # A run that is under way keeps its choice, even if the catalog has changed since.
        # Otherwise `offline_triggers` reads the triggers from a local catalog or the results folder, if it can.
        on_board = (OnBoardTriggers.recorded(config.results) if is_alive else None) or offline_triggers(config)
        if not on_board:
            yield "The days will be chosen from GBM's trigger catalog when a run starts."
            return
    chosen = ChosenData.of(config, on_board)
    if on_board:
        yield chosen.description()
    # The keys of `chosen.hours` are the chosen days. A day has `livetime.parquet` once it has been searched.
    searched = sum(Path(config.results, f"days/{day}/livetime.parquet").exists() for day in chosen.hours)
    yield f"{searched:,} of {len(chosen.hours):,} days have been searched."


def status_lines(config: Config) -> Iterator[str]:
    """Describe the progress of the run in a config's results folder, without changing files or using the network.

    Parameters
    ----------
    config
        The run's config.

    Yields
    ------
    str
        Each line of the report.
    """
    results = Path(config.results)
    is_alive = live_run(results) is not None
    state = read_run_state(results)
    yield f"Results: {results}"
    if state:
        yield _headline(state, is_alive=is_alive)
    elif (results / RECORDED_CONFIG).exists():
        yield "An earlier release made these results. The next run reuses them where it can."
    else:
        yield "No run has started yet."
    if not config.triggers and config.all_days():
        yield from _day_lines(config, is_alive=is_alive)
    if state and state["state"] != "finished":
        width = max(map(len, state["jobs"]), default=0)
        yield from (f"  {rule:{width}}  {done:,} of {total:,}" for rule, (done, total) in state["jobs"].items())
    if is_alive and state.get("running"):
        yield f"Running now: {', '.join(str(Job(*job)) for job in state['running'])}."
    if state.get("failed"):
        yield "Failed:"
        yield from (failure_line(Job(rule, day), cause) for rule, day, cause in state["failed"])
    if sections := changed_sections(results, config):
        yield f"The config differs from that run's in {', '.join(sections)}. A dry run lists the jobs to repeat."
