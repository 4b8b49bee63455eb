"""The tables that each day's follow-up jobs store, from which the results of the follow-ups are assembled.

A follow-up searches an on-source window around a time that the user gave. A candidate is a peak of the SNR in it.
"""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import INTEGER, REAL, TEXT
from magnetrawl.tables.definitions._followups import (
    BAT_COLUMNS,
    BURST_PROPERTIES,
    CANDIDATE_COLUMNS,
    FLOATS,
    MATCHING_TRIGGER_ID,
    RANKING_SNR,
    WINDOW_KEY,
)
from magnetrawl.tables.definitions._localizations import COUNT_SPECTRUM

_FOR_LIMITS_AND_FIGURES = (
    column(
        "sensitivity",
        FLOATS,
        "",
        "Effect of a burst of unit fluence on the detection statistic, by time, direction, spectrum and duration, as "
        "a flattened array. The upper limits are computed from this.",
    ),
    column(
        "sensitivity_exposure_s",
        FLOATS,
        "s",
        "Searched time that each combination of time and direction in `sensitivity` represents.",
    ),
    column(
        "doubtful_snr",
        REAL,
        "",
        "Ranking SNR of the most significant vetoed candidate that is faint enough to be a real burst. The upper "
        "limits allow for this candidate.",
    ),
    column(
        "air_transmission",
        REAL,
        "",
        "Mean fraction of a magnetar burst's fluence that gets through the atmosphere at the Earth's limb, as "
        "assumed for the upper limits.",
    ),
    column(
        "curve_start_met",
        REAL,
        "s",
        "Start of the light curve around the on-source window, in Fermi's mission elapsed time.",
    ),
    column("curve_bin_s", REAL, "s", "Width of the time bins of the light curve around the on-source window."),
    column("curve_hz", FLOATS, "1/s", "Count rate in each time bin of the light curve around the on-source window."),
    column(
        "curve_background_hz",
        FLOATS,
        "1/s",
        "Background count rate in each time bin of the light curve around the on-source window.",
    ),
    column(
        "stack_series",
        FLOATS,
        "",
        "Matched-filter counts and their statistical moments in time bins of 10 ms, as a flattened array. Stacks are "
        "summed from these.",
    ),
)
FOLLOWUP_PARTS = Table(
    "followup_parts",
    "Intermediate results of one day's follow-ups, with one row per on-source window that overlaps the day.",
    (
        *WINDOW_KEY,
        column("searched_s", REAL, "s", "Time of the on-source window that was searched on this day."),
        column(
            "occulted_s",
            REAL,
            "s",
            "Time of the on-source window in which GBM had data but the requested position was behind the Earth.",
        ),
        column(
            "lost_to",
            TEXT,
            "",
            "Main reason why part of the on-source window was not searched, other than occultation by the Earth.",
        ),
        column("vetoed", TEXT, "", "Most significant vetoed candidates in the on-source window, in words."),
        column(
            "n_like_windows",
            INTEGER,
            "",
            "Number of off-source windows, which are the intervals of neighbouring data in which the noise was "
            "measured.",
        ),
        column("like_window_s", REAL, "s", "Length of each off-source window."),
        column(
            "like_windows",
            FLOATS,
            "",
            "Highest ranking SNR in each off-source window, in decreasing order. If there are very many windows, "
            "only the highest values are stored.",
        ),
        column(
            "nearby_bursts",
            INTEGER,
            "",
            "Number of the blind search's unvetoed triggers in and around the on-source window.",
        ),
        column("nearby_s", REAL, "s", "Time in and around the on-source window in which `nearby_bursts` were counted."),
        *_FOR_LIMITS_AND_FIGURES,
    ),
    optional=names_of(_FOR_LIMITS_AND_FIGURES),
)

_OWN_BURSTS = column(
    "own_bursts",
    INTEGER,
    "",
    "Number of the triggers counted in the window's `nearby_bursts` that belong to this candidate itself.",
)
_FOR_FIGURE = (
    column(
        "skymap",
        FLOATS,
        "",
        "Probability of the burst's position in each HEALPix pixel (RING order), with the statistical error only.",
    ),
    column(
        "skymap_total",
        FLOATS,
        "",
        "Probability of the burst's position in each HEALPix pixel (RING order), including GBM's systematic error.",
    ),
    column("earth_ra", REAL, "deg", "Right ascension of the Earth's centre, as seen from Fermi at the burst's time."),
    column("earth_dec", REAL, "deg", "Declination of the Earth's centre, as seen from Fermi at the burst's time."),
    column(
        "earth_radius_deg",
        REAL,
        "deg",
        "Angular radius of the Earth as seen from Fermi, including the opaque part of the atmosphere.",
    ),
    column("burst_edges_s", FLOATS, "s", "Edges of the time bins of the burst's light curve, relative to `met`."),
    column(
        "burst_hz",
        FLOATS,
        "1/s",
        "Count rate in 8–300 keV in each time bin of the burst's light curve, summed over `spectrum_detectors`.",
    ),
    column("burst_background_hz", REAL, "1/s", "Background count rate of the burst's light curve (`burst_hz`)."),
    *COUNT_SPECTRUM,
)
FOLLOWUP_EVENTS = Table(
    "followup_events",
    "The candidates of one day's follow-ups. Each on-source window has one row for its most significant candidate, "
    "and one for each other significant candidate.",
    (
        *WINDOW_KEY,
        column("met", REAL, "s", "Time of the candidate in Fermi's mission elapsed time: the centre of its boxcar."),
        *CANDIDATE_COLUMNS,
        _OWN_BURSTS,
        *BURST_PROPERTIES,
        *_FOR_FIGURE,
    ),
    optional=names_of((MATCHING_TRIGGER_ID, RANKING_SNR, _OWN_BURSTS, *BURST_PROPERTIES, *_FOR_FIGURE)),
)

FOLLOWUP_RATES = Table(
    "followup_rates",
    "The search of the Swift/BAT count rates for one day's follow-ups, with one row per on-source window.",
    (*WINDOW_KEY, *BAT_COLUMNS),
)
