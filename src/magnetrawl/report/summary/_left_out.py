"""Describe what a run's results leave out: triggers that failed the catalog's cuts, and rates that would be biased.

The cuts, or selection, keep only the triggers that resemble magnetar bursts. Rates are biased if the searched data were
chosen because they contain bursts. A run on one source is one whose config names a magnetar as `source`. It judges each
trigger by `source_probability`, the probability that the trigger is a burst of that magnetar.
"""

from collections.abc import Iterator

import pandas as pd

from magnetrawl.report._words import counted

_CUT_WORDS = {
    "band_epeak_median": "too hard",
    "pe_duration": "too long",
    "classification": "classified as another kind of transient",
    "pastro": "too low in p_astro",
    "busy": "in a high-activity period",
}
"""The words for a trigger that failed each cut, by the column to which the cut applies.

`pe_duration` is the duration that the localization refined. `busy` flags a solar flare, a pulsar or another cause
of many triggers.
"""
_MAX_SOURCES = 5
"""The largest number of magnetars that get a line of their own."""


def cuts_text(failed_cuts: str) -> str:
    """Describe in words the cuts that are named in a value of the column `failed_cuts`."""
    return ", ".join(_CUT_WORDS[cut] for cut in failed_cuts.split())


def outside_lines(outside: pd.DataFrame, source_name: str | None) -> Iterator[str]:
    """Yield lines that count, by magnetar and by failed cut, the rejected triggers that point to an active magnetar.

    `outside` is the table `OUTSIDE_SELECTION`. `source_name` is the name of the source in a run on one source, and None
    otherwise. A magnetar counts as active around the times of its bursts in the catalog.
    """
    if outside.empty:
        return
    verb = "lies" if len(outside) == 1 else "lie"
    yield (
        f"{counted(len(outside), 'trigger')} {verb} in the direction of an active magnetar but failed the "
        "selection for the catalog; see sources/outside_selection.parquet."
    )
    for name, count in outside["source"].value_counts().head(_MAX_SOURCES).items():
        cuts = outside["failed_cuts"][outside["source"] == name].str.split().explode().value_counts()
        reasons = ", ".join(f"{n_failed:,} {cuts_text(cut)}" for cut, n_failed in cuts.items())
        advice = f'A run with "source: {name}" would test them with no cut on hardness or duration.'
        if name == source_name:
            advice = "None of them has a high enough source_probability."
        yield f"  {count:,} near {name} ({reasons}). {advice}"


def data_choice_text(rates: pd.DataFrame) -> str | None:
    """Return a warning of what the table `RATES` lacks because the data were chosen for their bursts, or None."""
    # `data_choice` says how the data were chosen. For its third value, `unbiased`, nothing is missing.
    choices = set(rates.reindex(columns=["data_choice"])["data_choice"])
    if "near_triggers" in choices:
        return (
            "The days were chosen for their bursts, so a rate over the whole run would be biased and is not given. "
            "An episode has a rate if all its days were searched. An upper limit applies only to the chosen days."
        )
    if "triggered" in choices:
        return (
            "Only the minutes around on-board triggers were searched, so no burst rate, upper limit, fluence slope "
            "or median waiting time is given."
        )
    return None
