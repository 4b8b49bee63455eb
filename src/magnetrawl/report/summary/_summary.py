"""Assemble the summary that is printed when a run ends: the time searched, the findings and any problems.

`made` is always the set of output files that the user asked the workflow for. A run on one source is one whose config
names a magnetar as `source`. A candidate is a possible new source.
"""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from magnetrawl.config import parse_settings
from magnetrawl.provenance import notices
from magnetrawl.report._words import counted, days_of_text, duration_text, percentage_text
from magnetrawl.report.summary._left_out import data_choice_text, outside_lines
from magnetrawl.report.summary._one_source import OneSource
from magnetrawl.report.summary._override_lines import override_lines
from magnetrawl.report.summary._time_budget import (
    LOST,
    NO_DATA,
    SEARCHED,
    SET_ASIDE,
    days_without_usable_data,
    time_by_day,
    time_by_reason,
)
from magnetrawl.sources import source_caveat
from magnetrawl.tables import open_table, read_table

_MAX_LINES = 10
"""The largest number of bad files that are listed. Half as many candidates and failed fits are listed."""
_METHOD_WORDS = {"subcluster": "subcluster", "bat_image": "BAT position", "stack": "stack peak"}
"""The words for the method that found a candidate (its `channel`): a group of bursts close in time and position, a
source in a Swift/BAT image, or a peak in the mean sky map of the ungrouped bursts.
"""


def bad_files(results: Path, made: Collection[Path]) -> list[str]:
    """List the raw files that could not be used, each with the reason.

    The list covers GBM and BAT if the table of raw files is among the outputs in `made`, and otherwise only GBM.
    """
    if (path := results / "provenance/raw_files.parquet") in made:
        with open_table(path) as file:
            table = file.read(["file", "fault"])
        return sorted({f"{row['file']}: {row['fault']}" for row in table.drop_null().to_pylist()})
    if (path := results / "livetime.parquet") in made:
        return sorted(set(read_table(path)["bad_files"].explode().dropna()))
    return []


def candidate_text(row: Any) -> str:
    """Describe a row of the candidates by its search method, position and false-alarm probability."""
    position = f"{_METHOD_WORDS[row.channel]} at RA {row.ra:.2f}, Dec {row.dec:+.2f}"
    text = f"{position}: false-alarm probability {row.false_alarm_probability:.2g}"
    return f"{text}, probably an X-ray binary" if row.likely_binary else text


def _days_text(days: list[str]) -> str:
    """List up to three days, or else give the number of days and their range."""
    return ", ".join(days) if len(days) <= 3 else f"{len(days):,} days from {days[0]} to {days[-1]}"


def _unsearched_lines(totals: pd.DataFrame) -> Iterator[str]:
    """Yield a line for each kind of time that was not searched, with the amount for each reason."""
    # Time is set aside if its data are unsuitable for the search, and lost if they are missing through a failure.
    for kind, own in totals[totals["kind"].isin([NO_DATA, SET_ASIDE, LOST])].groupby("kind", sort=False):
        # Time without data can be nearly the whole run. Given in days, it would round to the run's full length.
        amounts = own["fraction"].map(percentage_text) if kind == NO_DATA else own["duration_s"].map(duration_text)
        yield f"  {kind.capitalize()}: {', '.join(amounts + ' (' + own['reason'] + ')')}."


def _livetime_lines(livetime: pd.DataFrame) -> Iterator[str]:
    """Yield lines on the time that was and was not searched, and on days whose files are not in the archive yet."""
    is_awaited = livetime.reindex(columns=["status"])["status"] == "not there yet"
    totals = time_by_reason(time_by_day(livetime))
    searched = totals[totals["kind"] == SEARCHED].iloc[0]
    text = (
        f"Searched {duration_text(searched['duration_s'])} on {days_of_text(searched['n_days'], len(livetime))}, "
        f"which is {percentage_text(searched['fraction'])} of the run's time"
    )
    empty = len(days_without_usable_data(livetime))
    yield text + (f"; {counted(empty, 'day')} had no usable data." if empty else ".")
    yield from _unsearched_lines(totals)
    if is_awaited.any():
        days = [str(day) for day in livetime.loc[is_awaited, "day"]]
        yield f"The archive does not have the GBM files of {_days_text(days)} yet. The next run will try again."


def _notice_lines(results: Path) -> Iterator[str]:
    """Yield a line for each notice (a warning meant for this summary) that the run's jobs recorded, with the days that
    it concerns.
    """
    for notice, subjects in notices(results).items():
        # A notice's subject is a day, as YYYY-MM-DD, or the name of a table.
        days = [subject for subject in subjects if subject[0].isdigit()]
        yield f"{notice}, for {_days_text(days)}." if days else f"{notice}."


def _failed_fit_lines(path: Path) -> Iterator[str]:
    """Yield lines on the catalog's bursts that have photon data but whose spectral fit failed."""
    with open_table(path) as file:
        catalog = file.read(["trigger_id", "origin", "best_model", "fit_note"]).to_pandas()
    # The other origins are imported tables of triggers, which have no photons to fit.
    failed = catalog[catalog["origin"].isin(["search", "source_search"]) & catalog["best_model"].isna()]
    if len(failed):
        yield f"The fit failed on the data of {counted(len(failed), 'burst')}; see the catalog's column fit_note:"
        yield from (f"  {row.trigger_id}: {row.fit_note}" for row in failed.head(_MAX_LINES // 2).itertuples())


def _one_source(results: Path, made: Collection[Path]) -> OneSource | None:
    """Summarize the source of a run on one source. Return None in other runs, or before the bursts are associated."""
    activity, bursts, exposure = (
        results / f"{name}.parquet" for name in ("source/activity", "sources/bursts", "exposure")
    )
    if activity not in made or bursts not in made:
        return None
    config = parse_settings(yaml.safe_load((results / "provenance/config.yaml").read_text("utf-8")))
    assert config.source, "only a run on one source makes the table of its activity"
    return OneSource.of(
        config.source,
        config.source_probability.confusion_radius_deg,
        bursts=read_table(bursts),
        magnetars=read_table(results / "sources/bursts_per_magnetar.parquet"),
        activity=read_table(activity),
        exposure=read_table(exposure) if exposure in made else None,
    )


def _burst_lines(results: Path, source: OneSource | None) -> Iterator[str]:
    """Yield lines that count the bursts and list the candidates.

    The bursts of `source` are not counted here, because an earlier line of the summary gives them.
    """
    sources = read_table(results / "sources/bursts_per_magnetar.parquet").query("n_bursts > 0")
    n_bursts, candidates = (
        len(read_table(results / "sources/bursts.parquet")),
        read_table(results / "candidates.parquet"),
    )
    noun, names = "magnetar-like burst", dict.fromkeys([*([source.name] if source else []), *sources["magnetar"]])
    # A caveat is a reason to doubt that a listed source is a magnetar.
    yield from (f"{caveat}." for caveat in map(source_caveat, names) if caveat)
    if source:
        sources, n_bursts = sources[sources["magnetar"] != source.name], n_bursts - len(source.bursts)
        noun = f"other {noun}"
    from_magnetars = f", {sources['n_bursts'].sum():,} of them from {counted(len(sources), 'known magnetar')}"
    from_magnetars = "" if source and sources.empty else from_magnetars
    yield f"{counted(n_bursts, noun)}{from_magnetars}. {counted(len(candidates), 'new-source candidate')}."
    yield from (f"  {candidate_text(row)}" for row in candidates.head(_MAX_LINES // 2).itertuples())


def closing_lines(results: Path, made: Collection[Path]) -> Iterator[str]:
    """Summarize a run for the terminal.

    Parameters
    ----------
    results
        The results folder.
    made
        The output files that the run's targets cover. Other files may be out of date, and are not summarized.

    Yields
    ------
    str
        Each line of the summary.
    """
    if source := _one_source(results, made):
        yield f"{source.name}: {source.findings}"
        if source.assumption:
            yield f"  {source.assumption}"
    if (path := results / "livetime.parquet") in made and len(livetime := read_table(path)):
        yield from _livetime_lines(livetime)
    if results / "candidates.parquet" in made:
        yield from _burst_lines(results, source)
    # Overrides are the user's own assignments of bursts to sources.
    if (path := results / "sources/overrides.parquet") in made:
        yield from override_lines(read_table(path))
    # These triggers point to a magnetar around the time of its catalogued bursts, but failed the catalog's cuts.
    if (path := results / "sources/outside_selection.parquet") in made:
        yield from outside_lines(read_table(path), source.name if source else None)
    # The caution says that rates are missing because the searched data were chosen for their bursts.
    if (path := results / "rates.parquet") in made and (caution := data_choice_text(read_table(path))):
        yield caution
    if (path := results / "catalog.parquet") in made:
        yield from _failed_fit_lines(path)
    yield from _notice_lines(results)
    if messages := bad_files(results, made):
        yield f"{counted(len(messages), 'bad file')} could not be used, and the run continued without those data:"
        yield from (f"  {message}" for message in messages[:_MAX_LINES])
        if len(messages) > _MAX_LINES:
            yield "  The other files are listed in livetime.parquet and provenance/raw_files.parquet."
    if (path := results / "report/index.html") in made:
        yield f"Report: {path}"
