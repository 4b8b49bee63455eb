"""A run in a few lines, for the terminal and for the top of the report."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.provenance import notices
from magnetrawl.tables import open_table, read_table

_MAX_LINES = 10


def duration_text(seconds: float) -> str:
    if seconds < 7200:
        return f"{seconds:,.{0 if seconds >= 10 or not seconds else 2}f} s"
    return f"{seconds / 3600:,.1f} h" if seconds < 5 * 86400 else f"{seconds / 86400:,.1f} days"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def losses_s(livetime: pd.DataFrame) -> tuple[Counter[str], Counter[str]]:
    """By reason: the time lost to all detectors, and the time that single ones missed while others searched."""
    of_all: Counter[str] = Counter()
    of_one: Counter[str] = Counter()
    for lost in (stretch for day in livetime["lost"] if day is not None for stretch in day):
        (of_all if lost["detector"] == "all" else of_one)[lost["reason"]] += lost["stop_met"] - lost["start_met"]
    return of_all, of_one


def bad_files(results: Path, made: Collection[Path]) -> list[str]:
    """Of GBM and BAT once the list of raw files is made, and before that of GBM alone."""
    if (path := results / "provenance/raw_files.parquet") in made:
        with open_table(path) as file:
            table = file.read(["file", "fault"])
        return sorted({f"{row['file']}: {row['fault']}" for row in table.drop_null().to_pylist()})
    if (path := results / "livetime.parquet") in made:
        return sorted(set(read_table(path)["bad_files"].explode().dropna()))
    return []


def candidate_text(row: Any) -> str:
    place = f"{row.channel} at RA {row.ra:.2f}, Dec {row.dec:+.2f}"
    text = f"{place}: false-alarm probability {row.false_alarm_probability:.2g}"
    return f"{text}, likely a binary" if row.likely_binary else text


def _days_text(days: list[str]) -> str:
    return ", ".join(days) if len(days) <= 3 else f"{len(days):,} days from {days[0]} to {days[-1]}"


def _livetime_lines(livetime: pd.DataFrame) -> Iterator[str]:
    is_awaited = livetime.reindex(columns=["status"])["status"] == "not there yet"
    searched = f"Searched {duration_text(livetime['livetime_s'].sum())} on {counted(len(livetime), 'day')}"
    empty = int(((livetime["livetime_s"] == 0) & ~is_awaited).sum())
    yield searched + (f"; {counted(empty, 'day')} had no usable data." if empty else ".")
    if is_awaited.any():
        days = [str(day) for day in livetime.loc[is_awaited, "day"]]
        yield f"Not there yet: GBM files of {_days_text(days)}. The next run looks again."


def _notice_lines(results: Path) -> Iterator[str]:
    for notice, subjects in notices(results).items():
        days = [subject for subject in subjects if subject[0].isdigit()]
        yield f"{notice}, for {_days_text(days)}." if days else f"{notice}."


def _failed_fit_lines(path: Path) -> Iterator[str]:
    """Of the bursts that had photons to fit."""
    with open_table(path) as file:
        catalog = file.read(["trigger_id", "origin", "best_model", "fit_note"]).to_pandas()
    failed = catalog[(catalog["origin"] == "search") & catalog["best_model"].isna()]
    if len(failed):
        yield f"The fit failed on the data of {counted(len(failed), 'burst')}; the catalog's fit_note says why:"
        yield from (f"  {row.trigger_id}: {row.fit_note}" for row in failed.head(_MAX_LINES // 2).itertuples())


def closing_lines(results: Path, made: Collection[Path]) -> Iterator[str]:
    """`made` holds the outputs that this run's target covers. Any other may be stale."""
    if (path := results / "livetime.parquet") in made and len(livetime := read_table(path)):
        yield from _livetime_lines(livetime)
    if (path := results / "candidates.parquet") in made:
        sources = read_table(results / "sources/bursts_per_magnetar.parquet").query("n_bursts > 0")
        bursts, candidates = read_table(results / "sources/bursts.parquet"), read_table(path)
        yield (
            f"{counted(len(bursts), 'magnetar-like burst')}, {sources['n_bursts'].sum():,} of them from "
            f"{counted(len(sources), 'known magnetar')}. {counted(len(candidates), 'new-source candidate')}."
        )
        yield from (f"  {candidate_text(row)}" for row in candidates.head(_MAX_LINES // 2).itertuples())
    if (path := results / "catalog.parquet") in made:
        yield from _failed_fit_lines(path)
    yield from _notice_lines(results)
    if faults := bad_files(results, made):
        yield f"{counted(len(faults), 'bad file')}, each costing only the data that it should have held:"
        yield from (f"  {fault}" for fault in faults[:_MAX_LINES])
        if len(faults) > _MAX_LINES:
            yield "  The others are in livetime.parquet and provenance/raw_files.parquet."
    if (path := results / "report/index.html") in made:
        yield f"Report: {path}"
