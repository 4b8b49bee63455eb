"""What the report and the closing lines say of the triggers that the selection, or the choice of data, leaves out."""

from collections.abc import Iterator

import pandas as pd

from magnetrawl.report._words import counted

_CUT_WORDS = {
    "band_epeak_median": "too hard",
    "pe_duration": "too long",
    "classification": "classed as another kind",
    "pastro": "too likely noise",
    "busy": "flagged as busy",
}
_MAX_SOURCES = 5


def cuts_text(failed_cuts: str) -> str:
    """Put a value of the column `failed_cuts` into words."""
    return ", ".join(_CUT_WORDS[cut] for cut in failed_cuts.split())


def outside_lines(outside: pd.DataFrame, source_name: str | None) -> Iterator[str]:
    """Count the rows of `OUTSIDE_SELECTION` by magnetar and cut. `source_name` is that of a run on one source."""
    if outside.empty:
        return
    verb = "lies" if len(outside) == 1 else "lie"
    yield (
        f"{counted(len(outside), 'trigger')} {verb} at an active magnetar but outside the selection, "
        "and so not in the catalog; see sources/outside_selection.parquet."
    )
    for name, count in outside["source"].value_counts().head(_MAX_SOURCES).items():
        cuts = outside["failed_cuts"][outside["source"] == name].str.split().explode().value_counts()
        reasons = ", ".join(f"{n_failed:,} {cuts_text(cut)}" for cut, n_failed in cuts.items())
        advice = f'A run with "source: {name}" weighs each as its burst, with no cut on hardness or duration.'
        if name == source_name:
            advice = "None has a high enough source_probability."
        yield f"  {count:,} at {name} ({reasons}). {advice}"


def data_choice_text(rates: pd.DataFrame) -> str | None:
    """Say what the choice of data has done to the table `RATES`, or give None if it has done nothing."""
    choices = set(rates.reindex(columns=["data_choice"])["data_choice"])
    if "near_triggers" in choices:
        return (
            "The days were chosen for their bursts, so there is no rate over the whole run. An episode has one if all "
            "its days were searched, and an upper limit holds only for the chosen days."
        )
    if "triggered" in choices:
        return "Data of only the minutes around on-board triggers give no rate, upper limit, slope or median wait."
    return None
