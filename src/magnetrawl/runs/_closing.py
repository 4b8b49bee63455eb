"""Build the summary that a run prints at its end."""

from collections.abc import Collection
from pathlib import Path

from magnetrawl import followups, report
from magnetrawl.config import Config
from magnetrawl.tables import read_table


def closing_lines_of(results: Path, config: Config, made: Collection[Path]) -> list[str]:
    """Return the lines that summarize the outputs in `made`.

    `made` lists the outputs that this run's targets cover. Any other output may be out of date, and is not described.
    """
    # These packages load on first use. Importing their functions would add seconds to every start of Snakemake.
    lines: list[str] = []
    if results / "followups.parquet" in made:
        followup_results, stacks = (
            read_table(results / "followups.parquet"),
            read_table(results / "followups/stacks.parquet"),
        )
        lines += followups.summary_lines(followup_results, stacks, config.followup_search.max_false_alarm_probability)
    lines += report.closing_lines(results, made)
    if results / "candidates.parquet" in made:
        lines += report.announce_news(results, config.news.quiet_days)
    return lines
