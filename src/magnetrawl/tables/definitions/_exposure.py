"""The tables of exposure and completeness."""

import numpy as np
import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLUENCE_BAND, REAL, REALS, TEXT
from magnetrawl.tables.definitions._results import LIVETIME

COMPLETENESS_FLUENCES = np.geomspace(1e-9, 1e-5, 41)
"""The fluences in erg/cm² at which `completeness` is given."""

_EXPOSURE = (
    column("day", pa.date32(), "", "UTC day."),
    column("exposure_s", REAL, "s", "Time that was searched with the source clear of the Earth, less `busy_s`."),
    column("atmosphere_s", REAL, "s", "The part of it in which the atmosphere hid the source. Rates leave it out."),
    column("busy_s", REAL, "s", "Clear time in which a busy period would have taken its bursts for something else."),
    column(
        "fluence_50",
        REAL,
        "erg/cm2",
        f"In {FLUENCE_BAND}, at which half its bursts in the rest would reach the catalog.",
    ),
    column("fluence_90", REAL, "erg/cm2", "The same for nine in ten."),
    column("completeness", pa.list_(pa.float32()), "", "That share at 41 fluences from 1e-9 to 1e-5, ten to a decade."),
    column("note", TEXT, "", "Why a value is null, or rests on less than usual."),
)

EXPOSURE = Table(
    "exposure",
    "One row per known magnetar and day.",
    (column("source", TEXT, "", "The magnetar's name."), *_EXPOSURE),
)

CANDIDATE_EXPOSURE = Table(
    "candidate_exposure",
    "One row per candidate and day. Its other columns are as in `exposure.parquet`.",
    (column("candidate", pa.int64(), "", "Its row in `candidates.parquet`, from 0."), *_EXPOSURE),
)

BURST_EXPOSURE = Table(
    "burst_exposure",
    "One row per burst of a known magnetar.",
    (
        column("trigger_id", TEXT, "", "As in the catalog."),
        column("source", TEXT, "", "The magnetar's name."),
        column(
            "watched_until_met", REAL, "s", "When the Earth, a gap in the data or the run's end next hid the source."
        ),
        column(
            "fluence_50",
            REAL,
            "erg/cm2",
            f"In {FLUENCE_BAND}, at which half the source's bursts would have reached the catalog then.",
        ),
        column("threshold_snr", REAL, "sigma", "For the source of a run on one source, as in its activity then."),
        column("scatter", REAL, "", "For that source, what takes the place of `exposure.scatter` at this threshold."),
    ),
    optional=frozenset({"threshold_snr", "scatter"}),
)

_FLOATS = pa.list_(pa.float32())
_CELLS = (
    column("track_span_met", REALS, "s", "Start and stop of each cell of searched time, which lies within one minute."),
    column("track_live_s", REALS, "s", "The time that was searched in it."),
    column("track_position_km", _FLOATS, "km", "Fermi's J2000 position at its start and its stop."),
)
_TOWARD_SOURCE = (
    column("source_exposure_s", pa.list_(pa.float32()), "s", "The time searched toward the source in each minute."),
    column("source_peak_minute", pa.list_(pa.int16()), "", "The minute of each peak toward it that is no detection."),
    column("source_peak_log_bayes_factor", pa.list_(pa.float32()), "", "That peak's `log_bayes_factor`."),
)

DAY_LIVETIME = Table(
    "livetime",
    "One row for the day, with the search's track. Its lists are flattened, with the cells along their first axis.",
    (
        *LIVETIME.columns,
        *_CELLS,
        column("track_quaternion", _FLOATS, "", "The attitude in its middle, scalar last."),
        column(
            "track_background_hz", _FLOATS, "1/s", "The background by channel group; zero where a detector was off."
        ),
        column("track_edges_kev", _FLOATS, "keV", "The edges of each detector's groups."),
        *_TOWARD_SOURCE,
    ),
    optional=LIVETIME.optional | names_of(_TOWARD_SOURCE),
)

DAY_EXPOSURE = Table(
    "day_exposure",
    "One row for the day. Its lists are flattened, with the cells along their first axis.",
    (
        column("day", pa.date32(), "", "UTC day."),
        column("livetime_s", REAL, "s", "Time searched."),
        *_CELLS,
        column(
            "levels", pa.list_(pa.uint8()), "", "Coded fluence_50 for each magnetar and then each pixel of the sky."
        ),
        column("source_levels", pa.list_(pa.uint8()), "", "The same toward `source`: for two SNRs, and for the veto."),
        column("note", TEXT, "", "Why something is null."),
    ),
    optional=frozenset({"track_span_met", "track_live_s", "track_position_km", "levels", "source_levels", "note"}),
)
