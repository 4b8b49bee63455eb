"""Build the summary that a run prints at its end.

It covers the follow-ups (searches around times that the user gave) and their stacks (several follow-ups searched
together), the other results, and any bursts or candidate sources that are new since the previous run.
"""

from collections.abc import Collection
from pathlib import Path

from magnetrawl import followups, report
from magnetrawl.config import Config
from magnetrawl.tables import read_table


def closing_lines_of(results: Path, config: Config, made: Collection[Path]) -> list[str]:
    """Return the lines that summarize the outputs in `made`.

    `made` lists the outputs that this run brought or found up to date. Any other may be stale, and is left out.
    """
    # `followups` and `report` load on first use. Importing their functions at the top of this file would add seconds to
    # every start of Snakemake.
    lines: list[str] = []
    if results / "followups.parquet" in made:
        followup_results, stacks = (
            read_table(results / "followups.parquet"),
            read_table(results / "followups/stacks.parquet"),
        )
        lines += followups.summary_lines(followup_results, stacks, config.followup_search.max_false_alarm_probability)
    lines += report.closing_lines(results, made)
    if results / "candidates.parquet" in made:
        # A magnetar that bursts after `quiet_days` without a burst is announced as active. The call also records what
        # it has announced, for the next run.
        lines += report.announce_news(results, config.news.quiet_days)
    return lines
