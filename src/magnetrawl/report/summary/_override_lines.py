"""What the closing lines say of the user's overrides."""

from collections.abc import Iterator

import pandas as pd

from magnetrawl.report._words import counted

_MAX_LINES = 20


def _lines_text(lines: pd.Series) -> str:
    """Write rising line numbers as ranges, as in "Lines 2–40, 43"."""
    runs = lines.groupby((lines.diff() != 1).cumsum()).agg(["first", "last"]).to_numpy()
    ranges = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in runs)
    return f"{'Line' if len(lines) == 1 else 'Lines'} {ranges}"


def _outcome(n_bursts: int, n_subclusters: int, n_decided: int) -> str:
    text = counted(n_bursts, "burst") if n_bursts else "nothing"
    if n_subclusters:
        text += f" and {counted(n_subclusters, 'subcluster')}"
    if n_decided < n_bursts:
        text += f" (later lines overrule {n_bursts - n_decided:,})"
    return text


def override_lines(overrides: pd.DataFrame) -> Iterator[str]:
    """Say how many bursts each line of the table `OVERRIDES` reached. Those that reached nothing come first."""
    if overrides.empty:
        return
    idle = int((overrides["n_bursts"] == 0).sum())
    heading = f"Overrides: {counted(len(overrides), 'line')} named {counted(overrides['n_decided'].sum(), 'burst')}."
    yield heading + (f" {counted(idle, 'line')} reached nothing." if idle else "")

    by_urgency = overrides.fillna({"note": ""}).sort_values(
        "n_bursts", key=lambda n_bursts: -n_bursts.astype(float).replace(0, float("inf")), kind="stable"
    )
    alike = by_urgency.groupby(["n_bursts", "n_subclusters", "n_decided", "note"], sort=False)["line"]
    texts = [
        f"  {_lines_text(lines)} {'each ' * (len(lines) > 1)}reached {_outcome(*counts)}{f': {note}' if note else ''}."
        for (*counts, note), lines in alike
    ]
    yield from texts[:_MAX_LINES]
    if len(texts) > _MAX_LINES:
        yield "  The others are in sources/overrides.parquet."
