"""The tables of exposure and completeness: how long each source was observed, and how faint a burst could be found.

The completeness is the fraction of a source's bursts of a given fluence that would reach the catalog. A run on one
source is one that searches more deeply toward the source named in the config's key `source`.
"""

import numpy as np
import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLUENCE_BAND, REAL, REALS, TEXT
from magnetrawl.tables.definitions._results import LIVETIME

COMPLETENESS_FLUENCES = np.geomspace(1e-9, 1e-5, 41)
"""The fluences in erg/cm² at which `completeness` is given."""

_EXPOSURE = (
    column("day", pa.date32(), "", "Day, in UTC."),
    column(
        "exposure_s",
        REAL,
        "s",
        "Exposure: the searched time of this day in which the solid Earth did not hide the source, minus the time "
        "lost to solar flares and other high activity (`busy_s`).",
    ),
    column(
        "atmosphere_s",
        REAL,
        "s",
        "Part of `exposure_s` in which the opaque atmosphere hid the source. The completeness and the burst rates "
        "leave this time out.",
    ),
    column(
        "busy_s",
        REAL,
        "s",
        "Searched time with the source in view that is lost to periods of high activity, such as solar flares, in "
        "which a burst would have been attributed to something else.",
    ),
    column(
        "fluence_50",
        REAL,
        "erg/cm2",
        f"Completeness limit: the fluence in {FLUENCE_BAND} at which 50% of the source's bursts would reach the "
        "catalog, over the part of the day's exposure in which the atmosphere did not hide the source.",
    ),
    column(
        "fluence_90",
        REAL,
        "erg/cm2",
        "Fluence at which 90% of the source's bursts would reach the catalog, in the energy band of `fluence_50`.",
    ),
    column(
        "completeness",
        pa.list_(pa.float32()),
        "",
        "Fraction of the source's bursts that would reach the catalog, at each of 41 fluences from 1e-9 to 1e-5 "
        "erg/cm² (ten per decade).",
    ),
    column("note", TEXT, "", "Reason why a value in the row is null, or is based on less information than usual."),
)

EXPOSURE = Table(
    "exposure",
    "Exposure and completeness, with one row per known magnetar and day.",
    (column("source", TEXT, "", "Name of the magnetar."), *_EXPOSURE),
)

CANDIDATE_EXPOSURE = Table(
    "candidate_exposure",
    "Exposure and completeness, with one row per candidate for a new source and day. Its other columns are as in "
    "`exposure.parquet`.",
    (column("candidate", pa.int64(), "", "Row number of the candidate in `candidates.parquet`, from 0."), *_EXPOSURE),
)

BURST_EXPOSURE = Table(
    "burst_exposure",
    "The sensitivity at the time of each burst, with one row per burst of a known magnetar.",
    (
        column("trigger_id", TEXT, "", "Identifier of the burst's trigger, as in `catalog.parquet`."),
        column("source", TEXT, "", "Name of the burst's magnetar."),
        column(
            "watched_until_met",
            REAL,
            "s",
            "End of the source's uninterrupted exposure after the burst, in Fermi's mission elapsed time. The "
            "exposure ends when the Earth hides the source, at a gap in the data, in a period of high activity, or "
            "with the run.",
        ),
        column(
            "fluence_50",
            REAL,
            "erg/cm2",
            f"Completeness limit at the burst's time: the fluence in {FLUENCE_BAND} at which 50% of the source's "
            "bursts would have reached the catalog.",
        ),
        column(
            "threshold_snr",
            REAL,
            "sigma",
            "SNR toward the source (`directed_snr`) that a typical burst needed at this time to be attributed to it. "
            "Given only for the source named in the config's key `source`.",
        ),
        column(
            "scatter",
            REAL,
            "",
            "Width σ, in the natural logarithm of fluence, over which the fraction of detected bursts rises from low "
            "to high at this burst's time. It replaces the setting `exposure.scatter`, and is given only for the "
            "source named in the config's key `source`.",
        ),
    ),
    optional=frozenset({"threshold_snr", "scatter"}),
)

_FLOATS = pa.list_(pa.float32())
_TIME_BINS = (
    column(
        "track_span_met",
        REALS,
        "s",
        "Start and end of each time bin of the background history, in Fermi's mission elapsed time. A bin is a piece "
        "of searched time within one minute.",
    ),
    column("track_live_s", REALS, "s", "Searched time in each time bin of `track_span_met`."),
    column(
        "track_position_km",
        _FLOATS,
        "km",
        "Fermi's geocentric J2000 position at the start and at the end of each time bin of `track_span_met`.",
    ),
)
_TOWARD_SOURCE = (
    column(
        "source_exposure_s",
        pa.list_(pa.float32()),
        "s",
        "Time that was searched toward the config's `source` in each minute of the day.",
    ),
    column(
        "source_peak_minute",
        pa.list_(pa.int16()),
        "",
        "Minute of the day of each faint peak toward the config's `source` whose events were not stored.",
    ),
    column(
        "source_peak_log_bayes_factor",
        pa.list_(pa.float32()),
        "",
        "Natural logarithm of the Bayes factor (a burst over noise, in seconds) of each peak in `source_peak_minute`.",
    ),
)

DAY_LIVETIME = Table(
    "livetime",
    "One row with the day's live time and its history of background and attitude. Each `track_` column is a "
    "flattened array whose first axis runs over the time bins.",
    (
        *LIVETIME.columns,
        *_TIME_BINS,
        column(
            "track_quaternion",
            _FLOATS,
            "",
            "Fermi's attitude in the middle of each time bin of `track_span_met`, as a quaternion (scalar last).",
        ),
        column(
            "track_background_hz",
            _FLOATS,
            "1/s",
            "Background count rate in each time bin of `track_span_met` and each group of energy channels; zero "
            "where a detector was off.",
        ),
        column(
            "track_edges_kev",
            _FLOATS,
            "keV",
            "Energy edges of each detector's groups of channels, in each time bin of `track_span_met`.",
        ),
        *_TOWARD_SOURCE,
    ),
    optional=LIVETIME.optional | names_of(_TOWARD_SOURCE),
)

DAY_EXPOSURE = Table(
    "day_exposure",
    "One row with the day's sensitivity through time. Each list is a flattened array whose first axis runs over the "
    "time bins.",
    (
        column("day", pa.date32(), "", "Day, in UTC."),
        column("livetime_s", REAL, "s", "Live time: the time of this day that was searched."),
        *_TIME_BINS,
        column(
            "levels",
            pa.list_(pa.uint8()),
            "",
            "Completeness limit (50%-completeness fluence) in each time bin, for each magnetar and then each pixel "
            "of the sky. Each value is encoded as a logarithmic byte, and 255 means undetectable.",
        ),
        column(
            "source_levels",
            pa.list_(pa.uint8()),
            "",
            "Three fluences in each time bin toward the config's `source`, encoded like `levels`: those for expected "
            "SNRs of 4 and of 7, and that needed to pass the single-detector veto.",
        ),
        column("note", TEXT, "", "Reason why a value in the row is null."),
    ),
    optional=frozenset({"track_span_met", "track_live_s", "track_position_km", "levels", "source_levels", "note"}),
)
