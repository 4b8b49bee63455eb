"""The tables of the clustering of bursts and of their association with sources (paper Sec. 4.4 and 4.5).

An episode is a group of bursts that are close in time, and a subcluster is the part of an episode that is consistent
with one position. An anchor is a burst that Swift localized to arcminutes.
"""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import DIRECTED_SNR, FLAG, INTEGER, REAL, TEXT, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of, mjd_of
from magnetrawl.tables.definitions._one_source import SOURCE_PROBABILITY
from magnetrawl.tables.definitions._results import TRIGGERS

UNASSOCIATED, NON_MAGNETAR = "unassociated", "Non magnetar"
"""The two values of the column `association` that are not a magnetar's name."""


def position_columns(subject: str) -> tuple[pa.Field, pa.Field]:
    """Define the columns `ra` and `dec` for a subject such as "the magnetar"."""
    return (
        column("ra", REAL, "deg", f"Right ascension (J2000) of {subject}."),
        column("dec", REAL, "deg", f"Declination (J2000) of {subject}."),
    )


def n_bursts_column(which: str) -> pa.Field:
    """Define the column `n_bursts`, which counts the bursts that a phrase such as "in the subcluster" describes."""
    return column("n_bursts", INTEGER, "", f"Number of bursts {which}.")


def n_transients_column(which: str) -> pa.Field:
    """Define the column `n_events`, which counts the transients that a phrase such as "in the subcluster" describes."""
    return column(
        "n_events",
        INTEGER,
        "",
        f"Number of independent transients {which}. Triggers that may be pulses of one transient count once.",
    )


SUBCLUSTER = column(
    "subcluster",
    INTEGER,
    "",
    "Number of the subcluster (a group of bursts that are close in time and consistent with one position), in order "
    "of time; −1 for a burst in no subcluster.",
)
_PAIR_MODEL = column(
    "pair_model",
    TEXT,
    "",
    "Model for the probability that two bursts share a source, which the clustering used: `empirical` (measured from "
    "the run, paper Eq. 13) or `analytic`.",
)
FALSE_ALARM = column(
    "false_alarm_probability",
    REAL,
    "",
    "Probability that a run without any new source would give a candidate at least this significant, by any "
    "of the three search methods that `channel` names.",
)
_ASSOCIATION = (
    column(
        "association",
        TEXT,
        "",
        "Source to which the burst or subcluster (group of bursts) is attributed: a magnetar's name, "
        "`unassociated`, or `Non magnetar` (another known source, or the Sun).",
    ),
    column(
        "assigned_by",
        TEXT,
        "",
        "Name of the rule that decided `association`, such as `anchor` (a precise position from Swift), "
        "`neighbour` (a group of bursts with a known source, nearby in time and position), `source` (the search "
        "toward one source), `sun` or `none`.",
    ),
    column("reason", TEXT, "", "Explanation, in words, of how the source in `association` was decided."),
)
_CAVEAT = column(
    "source_caveat",
    TEXT,
    "",
    "Warning that a source named in this row may not be a magnetar, with the reason; null if there is no such doubt.",
)
COUNTERPART = (
    column(
        "bat_ra",
        REAL,
        "deg",
        "Right ascension of the most probable counterpart in the Swift/BAT image. The peak may be noise, so check "
        "its probability of being real, `psource`.",
    ),
    column(
        "bat_dec",
        REAL,
        "deg",
        "Declination of the most probable counterpart in the Swift/BAT image. The peak may be noise, so check its "
        "probability of being real, `psource`.",
    ),
    column("bat_error_radius", REAL, "deg", "Radius of the 90% error circle of the Swift/BAT counterpart."),
    column("bat_image_snr", REAL, "sigma", "SNR of the Swift/BAT counterpart in its image."),
    column(
        "bat_ang_offset", REAL, "deg", "Angle between the Swift/BAT counterpart and the trigger's best GBM position."
    ),
    column("bat_exposure", REAL, "s", "Exposure of the Swift/BAT image that contains the counterpart."),
    column(
        "psource",
        REAL,
        "",
        "Probability that the peak in the Swift/BAT image is a real counterpart of the trigger and not noise (p_src).",
    ),
)
BAT_ATTITUDE = (
    column(
        "bat_attitude",
        TEXT,
        "",
        "Result of checking Swift's attitude for the BAT image: `confirmed`, `displaced` (the image seems "
        "shifted) or `flagged` (bad flags in the attitude file). With the last two, the BAT position may be "
        "wrong. Null if untested.",
    ),
    column(
        "bat_attitude_note",
        TEXT,
        "",
        "Evidence, in words, for the result of the check of Swift's attitude (`bat_attitude`).",
    ),
)

SELECTED = Table(
    "selected",
    "One row per trigger that passed the selection of magnetar-like triggers, with the result of the clustering.",
    (
        *TRIGGERS.columns,
        column(
            "event",
            INTEGER,
            "",
            "Number of the transient to which the trigger belongs. Triggers that may be pulses of one transient "
            "share this number; −1 if the trigger has no position.",
        ),
        column(
            "episode",
            INTEGER,
            "",
            "Number of the episode (a cluster of bursts in time alone, whatever their positions); −1 for a burst in "
            "no episode.",
        ),
        SUBCLUSTER,
        _PAIR_MODEL,
    ),
    optional=frozenset({"in_leap_second"}),
)

BURSTS = Table(
    "bursts",
    "One row per magnetar-like trigger, with the source to which it is attributed. A run whose config names a "
    "`source` also has a row for each further burst of that source.",
    (
        *SELECTED.columns,
        *_ASSOCIATION,
        column(
            "membership_probability",
            REAL,
            "",
            "Probability that the burst shares the source of its subcluster, which is a group of bursts from one "
            "position (or of the most probable subcluster, if it is in none). For a burst with a precise Swift "
            "position, the probability that this position is real.",
        ),
        column(
            "sun_bayes_factor_sys",
            REAL,
            "",
            "Bayes factor for an origin at the Sun against an isotropic origin, including GBM's systematic position "
            "error.",
        ),
        column(
            "loc_source",
            TEXT,
            "",
            "`BAT` if magnetrawl's own Swift/BAT image localizes the burst, and otherwise the origin of the burst's "
            "position in GBM's catalog of on-board triggers.",
        ),
        column(
            "anchor_ra",
            REAL,
            "deg",
            "Right ascension of the burst's anchor (its arcminute position from Swift), or of the known source at "
            "that position.",
        ),
        column(
            "anchor_dec",
            REAL,
            "deg",
            "Declination of the burst's anchor (its arcminute position from Swift), or of the known source at that "
            "position.",
        ),
        column(
            "anchor_source",
            TEXT,
            "",
            "Name of the known source, magnetar or not, at the burst's anchor (its arcminute position from Swift).",
        ),
        *COUNTERPART,
        column(
            "in_selection",
            FLAG,
            "",
            "Whether the burst passed the cuts for magnetar-like triggers (short, soft and probably real). False for "
            "a burst that is listed only because it probably comes from the config's `source`.",
        ),
        DIRECTED_SNR,
        SOURCE_PROBABILITY,
        column(
            "area90_total_deg2",
            REAL,
            "deg2",
            "Area of the 90% region of the GBM position including GBM's systematic error, computed from "
            "`area90_deg2` for a circular region.",
        ),
        _CAVEAT,
        *BAT_ATTITUDE,
    ),
    optional=SELECTED.optional
    | frozenset({"source_caveat", "in_selection", "directed_snr", "source_probability", "area90_total_deg2"})
    | names_of(BAT_ATTITUDE),
)

SUBCLUSTERS = Table(
    "subclusters",
    "One row per subcluster, which is a group of bursts that are close in time and consistent with one position.",
    (
        SUBCLUSTER,
        n_bursts_column("in the subcluster"),
        n_transients_column("in the subcluster"),
        column(
            "n_anchors",
            INTEGER,
            "",
            "Number of the subcluster's bursts that Swift/BAT or Swift/XRT localized to arcminutes (anchors).",
        ),
        column("first_trigtime", UTC_TIME, "", "Time of the subcluster's first burst, in UTC."),
        column("last_trigtime", UTC_TIME, "", "Time of the subcluster's last burst, in UTC."),
        column(
            "ra", REAL, "deg", "Right ascension at the peak of the combined GBM sky map of the subcluster's bursts."
        ),
        column("dec", REAL, "deg", "Declination at the peak of the combined GBM sky map of the subcluster's bursts."),
        column(
            "area90_deg2",
            REAL,
            "deg2",
            "Area of the 90% region of the subcluster's combined sky map. It includes GBM's systematic error, unless "
            "the setting `systematics.plain_product` is true.",
        ),
        _PAIR_MODEL,
        *_ASSOCIATION,
        column(
            "nearest_magnetar",
            TEXT,
            "",
            "Name of the known magnetar that is nearest to the joint position of the subcluster's bursts.",
        ),
        column("nearest_magnetar_deg", REAL, "deg", "Angle between the subcluster's position and `nearest_magnetar`."),
        column(
            "second_magnetar",
            TEXT,
            "",
            "Name of the known magnetar that is second nearest to the subcluster's position.",
        ),
        column("second_magnetar_deg", REAL, "deg", "Angle between the subcluster's position and `second_magnetar`."),
        column(
            "known_source_chance",
            REAL,
            "",
            "Highest p-value of the subcluster's position for any known source: the probability in its bursts' "
            "combined sky map outside the contour through that source. A low value means that no known source fits.",
        ),
        column(
            "best_known_source",
            TEXT,
            "",
            "Name of the known source (such as a magnetar, an X-ray binary or the Sun) at which the subcluster's "
            "combined sky map is highest.",
        ),
        column(
            "hidden_share",
            REAL,
            "",
            "Fraction of the subcluster's bursts during which the Earth hid the subcluster's whole 90% region; null "
            "if the Earth's position is not known.",
        ),
        _CAVEAT,
    ),
    optional=frozenset(
        {"nearest_magnetar", "nearest_magnetar_deg", "second_magnetar", "second_magnetar_deg", "source_caveat"}
    ),
).with_derived(mjd_of("first_trigtime", "first_mjd"), mjd_of("last_trigtime", "last_mjd"), *galactic_of())

THRESHOLD_SCAN = Table(
    "threshold_scan",
    "How the clustering depends on its threshold, with one row per trial threshold on the probability that two "
    "bursts share a source.",
    (
        column(
            "min_pair_probability",
            REAL,
            "",
            "Trial threshold on the probability that two bursts share a source, from which they count as neighbours.",
        ),
        column(
            "n_subclusters",
            INTEGER,
            "",
            "Number of subclusters (groups of bursts from one source) that the clustering finds with this threshold.",
        ),
        n_bursts_column("in all the subclusters (groups of bursts from one source) found with this threshold"),
    ),
)

PAIR_DENSITIES = Table(
    "pair_densities",
    "The distribution of pairs of bursts (paper Eq. 13), with one row per bin of their time difference and angular "
    "separation.",
    (
        column("wait_days", REAL, "d", "Centre of the bin in the time difference between two bursts."),
        column("separation_deg", REAL, "deg", "Centre of the bin in the angular separation between two bursts."),
        column("observed", REAL, "", "Number of observed pairs of bursts in the bin, after smoothing."),
        column(
            "shuffled",
            REAL,
            "",
            "Number of pairs in the bin when the positions are shuffled among the bursts, after smoothing.",
        ),
        column(
            "pair_probability",
            REAL,
            "",
            "Probability that two bursts in this bin, each with the median position error, share a source, according "
            "to the model that the clustering used.",
        ),
    ),
)

SYSTEMATICS = Table(
    "systematics",
    "One row with the model of GBM's systematic position error that the run used. The columns correspond to the "
    "settings of the same names in the section `systematics`.",
    (
        column(
            "core_deg",
            REAL,
            "deg",
            "Gaussian σ of the systematic position error that differs from burst to burst, for the majority of "
            "bursts, which form the core of the error distribution.",
        ),
        column(
            "tail_deg",
            REAL,
            "deg",
            "Gaussian σ of the systematic position error that differs from burst to burst, for the bursts in the tail "
            "of the error distribution.",
        ),
        column(
            "core_share",
            REAL,
            "",
            "Fraction of bursts whose systematic position error is in the narrow core of the distribution "
            "(`core_deg`), and not in its wide tail.",
        ),
        column(
            "shared_deg",
            REAL,
            "deg",
            "Gaussian σ of the systematic position error that all bursts of a subcluster (a group of bursts from one "
            "source) share, and that does not average down.",
        ),
        column(
            "n_anchors",
            INTEGER,
            "",
            "Number of precisely localized bursts (anchors) to which the systematic error was fitted; 0 if the "
            "values come from the settings.",
        ),
    ),
)

BURSTS_PER_MAGNETAR = Table(
    "bursts_per_magnetar",
    "The number of bursts of each known magnetar, with one row per magnetar.",
    (
        column("magnetar", TEXT, "", "Name of the magnetar."),
        *position_columns("the magnetar"),
        n_bursts_column("attributed to the magnetar"),
        _CAVEAT,
    ),
    optional=frozenset({"source_caveat"}),
).with_derived(*galactic_of())

BURST_COUNTS = Table(
    "burst_counts",
    "The numbers of bursts that the paper reports (Sec. 4.5), with one row per sample of bursts.",
    (
        column(
            "sample",
            TEXT,
            "",
            "Name of the sample: `associated` (attributed to a known magnetar), `unassociated_clustered` (no known "
            "source, but in a group of bursts from one position), `unclustered_sgr3` (no known source or group, but "
            "of the magnetar class SGR3 and very probably astrophysical), `magnetar_bursts` (the sum of those three), "
            "`non_magnetar` (attributed to another source) or `selected` (all magnetar-like triggers).",
        ),
        n_bursts_column("in the sample"),
    ),
)

OVERRIDES = Table(
    "overrides",
    "One row per line of the user's file of overrides (the setting `association.overrides`, which assigns "
    "sources to bursts by hand), with the number of bursts to which the line applied.",
    (
        column("line", INTEGER, "", "Line number in the file of overrides."),
        column(
            "trigger_id",
            TEXT,
            "",
            "Trigger identifier that the line gives; null if the line selects bursts by time and position.",
        ),
        column(
            "association",
            TEXT,
            "",
            "Source that the line assigns: a magnetar's name, `unassociated` or `Non magnetar`.",
        ),
        column("n_bursts", INTEGER, "", "Number of bursts to which the line of overrides applied."),
        column(
            "n_subclusters",
            INTEGER,
            "",
            "Number of subclusters (groups of bursts from one position) to which the line of overrides applied.",
        ),
        column(
            "n_decided",
            INTEGER,
            "",
            "Number of bursts whose association the line decided, because no later line applied to them.",
        ),
        column(
            "note",
            TEXT,
            "",
            "Warning that the line applied to no burst, to a burst with a different identifier, or to bursts outside "
            "the line's time range.",
        ),
    ),
)

BUSY_PERIODS = Table(
    "busy_periods",
    "One row per period of high activity, in which one cause gave triggers: a solar flare, a background rise near "
    "the South Atlantic Anomaly, a pulsar, an X-ray binary's outburst or a burst storm.",
    (
        column(
            "kind",
            TEXT,
            "",
            "Cause of the period: `solar_flare`, `saa_ramp` (a background rise near the South Atlantic Anomaly), "
            "`pulsar`, `solar_spikes` (short bursts from the Sun), `binary` (an X-ray binary's outburst) or `storm` "
            "(a burst storm).",
        ),
        column("first_trigtime", UTC_TIME, "", "Time of the period's first trigger, in UTC."),
        column("last_trigtime", UTC_TIME, "", "Time of the period's last trigger, in UTC."),
        column("n_triggers", INTEGER, "", "Number of triggers in the period."),
        column(
            "kept", FLAG, "", "Whether the period's triggers count as a magnetar's bursts. True only for a burst storm."
        ),
        column(
            "subcluster",
            INTEGER,
            "",
            "Number of the subcluster (a group of bursts close in time and position) that makes up the period; null "
            "if the period is not a subcluster.",
        ),
        column(
            "ra",
            REAL,
            "deg",
            "Right ascension of the subcluster (group of bursts from one position) that makes up the period.",
        ),
        column(
            "dec",
            REAL,
            "deg",
            "Declination of the subcluster (group of bursts from one position) that makes up the period.",
        ),
        column("reason", TEXT, "", "Evidence, in words, for the period's `kind`."),
    ),
    optional=frozenset({"subcluster", "ra", "dec"}),
)
