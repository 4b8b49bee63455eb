"""Summarize the effect of the overrides file, in which the user assigns bursts to sources by hand.

Each line of that file matches some bursts, and perhaps subclusters (groups of bursts close in time and position). If
several lines match a burst, the last one decides, and `n_decided` counts the bursts that a line decided.
"""

from collections.abc import Iterator

import pandas as pd

from magnetrawl.report._words import counted

_MAX_LINES = 20


def _lines_text(lines: pd.Series) -> str:
    """Format increasing line numbers as ranges, as in "Lines 2–40, 43"."""
    runs = lines.groupby((lines.diff() != 1).cumsum()).agg(["first", "last"]).to_numpy()
    ranges = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in runs)
    return f"{'Line' if len(lines) == 1 else 'Lines'} {ranges}"


def _outcome(n_bursts: int, n_subclusters: int, n_decided: int) -> str:
    """Describe how many bursts and subclusters a line matched, and how many of the bursts later lines overrule."""
    text = counted(n_bursts, "burst") if n_bursts else "nothing"
    if n_subclusters:
        text += f" and {counted(n_subclusters, 'subcluster')}"
    if n_decided < n_bursts:
        text += f" (later lines overrule {n_bursts - n_decided:,} of the bursts)"
    return text


def override_lines(overrides: pd.DataFrame) -> Iterator[str]:
    """Yield text that says what each row of the table `OVERRIDES` matched, starting with rows that matched nothing."""
    if overrides.empty:
        return
    n_unmatched = int((overrides["n_bursts"] == 0).sum())
    n_decided = overrides["n_decided"].sum()
    heading = f"Overrides: {counted(len(overrides), 'line')} set the source of {counted(n_decided, 'burst')}."
    yield heading + (f" {counted(n_unmatched, 'line')} matched nothing." if n_unmatched else "")

    # After the lines that matched nothing, those with the most bursts come first. Lines with one outcome share a text.
    ordered = overrides.fillna({"note": ""}).sort_values(
        "n_bursts", key=lambda n_bursts: -n_bursts.astype(float).replace(0, float("inf")), kind="stable"
    )
    alike = ordered.groupby(["n_bursts", "n_subclusters", "n_decided", "note"], sort=False)["line"]
    texts = [
        f"  {_lines_text(lines)} {'each ' * (len(lines) > 1)}matched {_outcome(*counts)}{f': {note}' if note else ''}."
        for (*counts, note), lines in alike
    ]
    yield from texts[:_MAX_LINES]
    if len(texts) > _MAX_LINES:
        yield "  The other lines are listed in sources/overrides.parquet."
