"""The summary with which a run ends."""

from collections.abc import Collection
from pathlib import Path

from magnetrawl.config import Config
from magnetrawl.followups import summary_lines
from magnetrawl.report import announce_news, closing_lines
from magnetrawl.tables import read_table


def closing_lines_of(results: Path, config: Config, made: Collection[Path]) -> list[str]:
    """`made` holds the outputs that this run's targets cover. Any other may be out of date."""
    lines: list[str] = []
    if results / "followups.parquet" in made:
        answers, stacks = read_table(results / "followups.parquet"), read_table(results / "followups/stacks.parquet")
        lines += summary_lines(answers, stacks, config.followup_search.max_false_alarm_probability)
    lines += closing_lines(results, made)
    if results / "candidates.parquet" in made:
        lines += announce_news(results, config.news.quiet_days)
    return lines
