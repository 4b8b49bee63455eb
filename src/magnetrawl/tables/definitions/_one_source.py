"""The tables of a run on one source, which searches more deeply toward the source that the config names.

The blind search is the ordinary search of the whole sky. A detection is one of its triggers in the unshifted (on-time)
data, or a fainter peak that only the search toward the source finds.
"""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column
from magnetrawl.tables.definitions._days import REAL, SOURCE_STATISTICS, TEXT
from magnetrawl.tables.definitions._results import ALL_TRIGGERS

SOURCE_PROBABILITY = column(
    "source_probability",
    REAL,
    "",
    "Probability that the row is a burst of the source named in the config's key `source`, given how often "
    "that source was bursting at the time. Null if the config names no source.",
)

SOURCE_DETECTIONS = Table(
    "source_detections",
    "In a run whose config names a `source`, one row per trigger that the blind (whole-sky) search found in "
    "the unshifted data, and one per further peak toward that source whose photons were stored.",
    (
        *(field for field in ALL_TRIGGERS.columns if field.name != "slide"),
        *SOURCE_STATISTICS,
        SOURCE_PROBABILITY,
        column(
            "source_note",
            TEXT,
            "",
            "Reason why the detection was not evaluated as a possible burst of the config's `source`, so that its "
            "`source_probability` is zero; null if it was evaluated.",
        ),
    ),
)

SOURCE_ACTIVITY = Table(
    "source_activity",
    "In a run whose config names a `source`, that source's inferred activity through time. Each row covers "
    "consecutive minutes in which a burst needs the same SNR (`threshold_snr`) to be attributed to the "
    "source.",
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
            "detected. It serves as the prior for the probability that a detection is the source's "
            "(`source_probability`), and should not be quoted as a burst rate.",
        ),
        column(
            "threshold_snr",
            REAL,
            "sigma",
            "SNR toward the source (`directed_snr`) that a typical burst needs in this interval to be attributed to "
            "it.",
        ),
    ),
)
