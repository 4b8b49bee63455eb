"""The tables of a run on one source."""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column
from magnetrawl.tables.definitions._days import REAL, SOURCE_STATISTICS, TEXT
from magnetrawl.tables.definitions._results import ALL_TRIGGERS

SOURCE_PROBABILITY = column(
    "source_probability", REAL, "", "In a run on one source, that it is a burst of that source, at its activity then."
)

SOURCE_DETECTIONS = Table(
    "source_detections",
    "In a run on one source, one row per on-time trigger, and per peak toward the source whose events were kept.",
    (
        *(field for field in ALL_TRIGGERS.columns if field.name != "slide"),
        *SOURCE_STATISTICS,
        SOURCE_PROBABILITY,
        column("source_note", TEXT, "", "Why it was not weighed, so that its probability is zero."),
    ),
)

SOURCE_ACTIVITY = Table(
    "source_activity",
    "In a run on one source, one row per run of minutes in which its bursts needed the same SNR.",
    (
        column("day", pa.date32(), "", "UTC day."),
        column("start_met", REAL, "s", "Start, in Fermi's mission elapsed time."),
        column("stop_met", REAL, "s", "End."),
        column("exposure_s", REAL, "s", "The time within it that was searched toward the source."),
        column("rate_per_day", REAL, "1/d", "The prior rate of bursts above an expected SNR of 2.5; not for quoting."),
        column("threshold_snr", REAL, "sigma", "The `directed_snr` from which a typical burst gets the source's name."),
    ),
)
