"""The tables of a run on one source, which searches more deeply toward the source that the config names."""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column
from magnetrawl.tables.definitions._days import REAL, SOURCE_STATISTICS, TEXT
from magnetrawl.tables.definitions._results import ALL_TRIGGERS

SOURCE_PROBABILITY = column(
    "source_probability",
    REAL,
    "",
    "Probability that the row is a burst of the source that the config names in `source`, given the source's "
    "activity at that time. Null unless the run is on one source.",
)

SOURCE_DETECTIONS = Table(
    "source_detections",
    "In a run on one source, one row per on-time trigger of the blind search, and one per further peak toward the "
    "source whose events were stored.",
    (
        *(field for field in ALL_TRIGGERS.columns if field.name != "slide"),
        *SOURCE_STATISTICS,
        SOURCE_PROBABILITY,
        column(
            "source_note",
            TEXT,
            "",
            "Reason why the detection was not evaluated, so that its `source_probability` is zero; null if it was "
            "evaluated.",
        ),
    ),
)

SOURCE_ACTIVITY = Table(
    "source_activity",
    "In a run on one source, the source's inferred activity through time. Each row covers consecutive minutes with "
    "the same `threshold_snr`.",
    (
        column("day", pa.date32(), "", "Day, in UTC."),
        column("start_met", REAL, "s", "Start of the time interval, in Fermi's mission elapsed time."),
        column("stop_met", REAL, "s", "End of the time interval, in Fermi's mission elapsed time."),
        column("exposure_s", REAL, "s", "Time within the interval that was searched toward the source."),
        column(
            "rate_per_day",
            REAL,
            "1/d",
            "Inferred rate of the source's bursts with an expected SNR above 2.5, including those too faint to be "
            "detected. It serves as the prior of `source_probability`, and should not be quoted as a burst rate.",
        ),
        column(
            "threshold_snr",
            REAL,
            "sigma",
            "Value of `directed_snr` that a typical burst needs in this interval to be attributed to the source.",
        ),
    ),
)
