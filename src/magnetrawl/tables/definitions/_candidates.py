"""The tables of the candidates for new magnetars, and of the BAT positions and stacked sky maps that they come from."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, INTEGER, REAL, TEXT, TRIGGER_ID, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of, mjd_of
from magnetrawl.tables.definitions._sources import (
    BAT_ATTITUDE,
    COUNTERPART,
    FALSE_ALARM,
    SELECTED,
    SUBCLUSTER,
    n_bursts_column,
    n_transients_column,
    position_columns,
)

BAT_POSITIONS = Table(
    "bat_positions",
    "One row per magnetar-like burst whose counterpart (peak in a BAT image) has a probability of being real "
    "(`psource`) of at least the setting `candidates.min_psource`.",
    (
        *(f for f in SELECTED.columns if f.name in ("trigger_id", "trigtime", "snr", "duration", "band_epeak_max")),
        SUBCLUSTER,
        *COUNTERPART,
        column("known_source", TEXT, "", "Name of the known source at the BAT position; null if there is none."),
        column("is_candidate", FLAG, "", "Whether the BAT position is a candidate for a new source."),
        column(
            "verdict",
            TEXT,
            "",
            "Explanation, in words, of why the BAT position is or is not a candidate for a new source.",
        ),
        *BAT_ATTITUDE,
    ),
    optional=names_of(BAT_ATTITUDE),
).with_derived(mjd_of(), *galactic_of("bat_{}"))

STACK_PEAKS = Table(
    "stack_peaks",
    "The ten most significant peaks of each stacked map, with one row per peak. A stacked map is the mean sky "
    "map of the bursts that belong to no subcluster (group of bursts from one position), and that no known or "
    "active source explains.",
    (
        column(
            "min_pastro",
            REAL,
            "",
            "Threshold on the probability of astrophysical origin (p_astro) of the bursts in the stacked map.",
        ),
        *position_columns("the peak in the stacked map"),
        column("height", REAL, "", "Height of the peak, divided by the mean of the stacked map."),
        column(
            "excess_sigma",
            REAL,
            "sigma",
            "Excess of the smoothed number of transients at the peak over that found when their Galactic longitudes "
            "are randomized, in standard deviations.",
        ),
        n_bursts_column("in the stacked map that lie near the peak"),
        n_transients_column("in the stacked map that lie near the peak"),
        column(
            "nearest_source", TEXT, "", "Name of the known magnetar or listed X-ray binary that is nearest to the peak."
        ),
        column("nearest_source_deg", REAL, "deg", "Angle between the peak and `nearest_source`."),
        column(
            "false_alarm_probability",
            REAL,
            "",
            "Probability that a run without any new source would give a candidate at least as significant as this "
            "peak. It is computed as if the peak were far from all known sources.",
        ),
    ),
).with_derived(*galactic_of())

CANDIDATES = Table(
    "candidates",
    "One row per candidate for a new source, in order of increasing false-alarm probability.",
    (
        column(
            "channel",
            TEXT,
            "",
            "Search method that found the candidate: `bat_image` (a peak in a Swift/BAT image), `subcluster` (a "
            "group of bursts close in time and position) or `stack` (a peak in the mean sky map of unclustered "
            "bursts).",
        ),
        *position_columns("the candidate"),
        column(
            "radius90_deg",
            REAL,
            "deg",
            "Radius of a circle with the area of the candidate's 90% error region; null for a candidate from a "
            "stacked map (the mean sky map of many bursts).",
        ),
        FALSE_ALARM,
        column(
            "scramble",
            TEXT,
            "",
            "How the positions of the bursts were shuffled to measure the false-alarm probability: `swap` (exchanged "
            "among the bursts) or `longitude` (moved at random in Galactic longitude).",
        ),
        n_bursts_column("that contribute to the candidate"),
        n_transients_column("that contribute to the candidate"),
        column(
            "likely_binary",
            FLAG,
            "",
            "Whether the candidate's triggers look like those of an X-ray binary. If so, `false_alarm_probability` "
            "is set to 1.",
        ),
        column(
            "could_be",
            TEXT,
            "",
            "Explanations of the candidate, other than a new magnetar, that remain possible, in words.",
        ),
        column("ruled_out", TEXT, "", "Explanations of the candidate that are excluded, with the reasons, in words."),
        column(
            "trigtime",
            UTC_TIME,
            "",
            "Time in UTC of the candidate's burst with the best BAT image, or of the first burst of its subcluster "
            "(group of bursts).",
        ),
        TRIGGER_ID,
        column(
            "subcluster",
            INTEGER,
            "",
            "Number of the subcluster (group of bursts from one position) that is the candidate, if `channel` is "
            "`subcluster`.",
        ),
        column(
            "min_pastro",
            REAL,
            "",
            "Threshold on the probability of astrophysical origin (p_astro) of the bursts in the stacked (mean) sky "
            "map, if `channel` is `stack`.",
        ),
        column(
            "statistical_false_alarm",
            REAL,
            "",
            "False-alarm probability from chance coincidences alone, before it is raised to the minimum value that "
            "allows for instrumental errors.",
        ),
        column(
            "position_in_doubt",
            FLAG,
            "",
            "Whether the candidate's BAT position may be that of a known source, displaced by an error in Swift's "
            "attitude.",
        ),
        column(
            "nearby_source",
            TEXT,
            "",
            "Name of the known source that an error in Swift's attitude could have displaced to the candidate's "
            "position.",
        ),
        column("nearby_source_deg", REAL, "deg", "Angle between the candidate and `nearby_source`."),
    ),
    optional=frozenset({"radius90_deg", "scramble", "trigtime", "trigger_id", "subcluster", "min_pastro"})
    | {"statistical_false_alarm", "position_in_doubt", "nearby_source", "nearby_source_deg"},
).with_derived(mjd_of(), *galactic_of())
