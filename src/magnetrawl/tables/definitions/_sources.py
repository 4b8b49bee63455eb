"""The tables of clustering, association and candidates."""

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import DIRECTED_SNR, FLAG, INTEGER, REAL, TEXT, TRIGGER_ID, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of, mjd_of
from magnetrawl.tables.definitions._one_source import SOURCE_PROBABILITY
from magnetrawl.tables.definitions._results import TRIGGERS

UNASSOCIATED, NON_MAGNETAR = "unassociated", "Non magnetar"
"""The values of `association` that are no magnetar's name."""

_SUBCLUSTER = column("subcluster", INTEGER, "", "Number of the subcluster, in order of time; −1 for none.")
_PAIR_MODEL = column("pair_model", TEXT, "", "Whether the pair probability was `empirical` or `analytic`.")
_POSITION = (column("ra", REAL, "deg", "Right ascension."), column("dec", REAL, "deg", "Declination."))
_N_BURSTS = column("n_bursts", INTEGER, "", "Number of bursts.")
_N_EVENTS = column("n_events", INTEGER, "", "Independent events among them: the pulses of one transient count once.")
_FALSE_ALARM = column(
    "false_alarm_probability", REAL, "", "That a run without a new source has so good a candidate, in any channel."
)
_DECISION = (
    column("association", TEXT, "", "A magnetar's name, `unassociated` or `Non magnetar`."),
    column("assigned_by", TEXT, "", "The rule that decided, such as `anchor`, `neighbour`, `source`, `sun` or `none`."),
    column("reason", TEXT, "", "Why, in words."),
)
_CAVEAT = column("source_caveat", TEXT, "", "Why a source that this row names may be no magnetar, if that is known.")
_COUNTERPART = (
    column("bat_ra", REAL, "deg", "Right ascension of the likeliest peak in the BAT image; see `psource`."),
    column("bat_dec", REAL, "deg", "Its declination."),
    column("bat_error_radius", REAL, "deg", "The radius of its 90% error circle."),
    column("bat_image_snr", REAL, "sigma", "Its SNR in the image."),
    column("bat_ang_offset", REAL, "deg", "Its distance from the GBM position."),
    column("bat_exposure", REAL, "s", "Exposure of the image."),
    column("psource", REAL, "", "Probability that it is the real counterpart."),
)
_BAT_ATTITUDE = (
    column(
        "bat_attitude",
        TEXT,
        "",
        "Swift's attitude: `confirmed`; `displaced` or `flagged` if the BAT position may be wrong; null if untested.",
    ),
    column("bat_attitude_note", TEXT, "", "The evidence, in words."),
)

SELECTED = Table(
    "selected",
    "One row per magnetar-like trigger.",
    (
        *TRIGGERS.columns,
        column(
            "event", INTEGER, "", "Number of its transient, which several triggers may share; −1 without a position."
        ),
        column("episode", INTEGER, "", "Number of the cluster in time alone; −1 for none."),
        _SUBCLUSTER,
        _PAIR_MODEL,
    ),
    optional=frozenset({"in_leap_second"}),
)

BURSTS = Table(
    "bursts",
    "One row per magnetar-like trigger, with its source, and per further burst of the config's `source`.",
    (
        *SELECTED.columns,
        *_DECISION,
        column("membership_probability", REAL, "", "That its anchor holds; else that its (or any) subcluster made it."),
        column("sun_bayes_factor_sys", REAL, "", "Of the Sun against any direction, with the systematic error."),
        column("loc_source", TEXT, "", "`BAT` for our own image; else the source of the GBM catalog's position."),
        column("anchor_ra", REAL, "deg", "Right ascension of its anchor, or of the known source there."),
        column("anchor_dec", REAL, "deg", "The same in declination."),
        column("anchor_source", TEXT, "", "That source, magnetar or not."),
        *_COUNTERPART,
        column("in_selection", FLAG, "", "False for a source's burst that the paper's selection would have missed."),
        DIRECTED_SNR,
        SOURCE_PROBABILITY,
        column("area90_total_deg2", REAL, "deg2", "`area90_deg2` with GBM's systematic error, for a round region."),
        _CAVEAT,
        *_BAT_ATTITUDE,
    ),
    optional=SELECTED.optional
    | frozenset({"source_caveat", "in_selection", "directed_snr", "source_probability", "area90_total_deg2"})
    | names_of(_BAT_ATTITUDE),
)

SUBCLUSTERS = Table(
    "subclusters",
    "One row per group of bursts that are close in time and consistent with one position.",
    (
        _SUBCLUSTER,
        _N_BURSTS,
        _N_EVENTS,
        column("n_anchors", INTEGER, "", "Members that BAT or XRT placed."),
        column("first_trigtime", UTC_TIME, "", "Time of the first member."),
        column("last_trigtime", UTC_TIME, "", "Time of the last member."),
        column("ra", REAL, "deg", "Right ascension at the peak of the members' combined GBM map."),
        column("dec", REAL, "deg", "Declination at that peak."),
        column("area90_deg2", REAL, "deg2", "Area of that map's 90% region."),
        _PAIR_MODEL,
        *_DECISION,
        column("nearest_magnetar", TEXT, "", "The known magnetar nearest to the peak."),
        column("nearest_magnetar_deg", REAL, "deg", "Its distance."),
        column("second_magnetar", TEXT, "", "The next nearest."),
        column("second_magnetar_deg", REAL, "deg", "Its distance."),
        column(
            "known_source_chance", REAL, "", "Probability outside the contour through the best-placed known source."
        ),
        column("best_known_source", TEXT, "", "That source: a magnetar, a binary or the Sun."),
        column(
            "hidden_share", REAL, "", "Share of its bursts at which the Earth hid its 90% region; null if not known."
        ),
        _CAVEAT,
    ),
    optional=frozenset(
        {"nearest_magnetar", "nearest_magnetar_deg", "second_magnetar", "second_magnetar_deg", "source_caveat"}
    ),
).with_derived(mjd_of("first_trigtime", "first_mjd"), mjd_of("last_trigtime", "last_mjd"), *galactic_of())

THRESHOLD_SCAN = Table(
    "threshold_scan",
    "One row per threshold on the pair probability.",
    (
        column("min_pair_probability", REAL, "", "The threshold."),
        column("n_subclusters", INTEGER, "", "Subclusters that it gives."),
        _N_BURSTS,
    ),
)

PAIR_DENSITIES = Table(
    "pair_densities",
    "One row per cell of the separation of two bursts, in time and on the sky.",
    (
        column("wait_days", REAL, "d", "Centre of the cell in time."),
        column("separation_deg", REAL, "deg", "Its centre in angle."),
        column("observed", REAL, "", "Pairs in the cell, smoothed."),
        column("shuffled", REAL, "", "The same with shuffled positions."),
        column("pair_probability", REAL, "", "That two such bursts of median error share a source, in the model used."),
    ),
)

SYSTEMATICS = Table(
    "systematics",
    "One row: the systematic error that was used, as in the settings of that name.",
    (
        column("core_deg", REAL, "deg", "σ of most bursts' own error."),
        column("tail_deg", REAL, "deg", "σ of the others'."),
        column("core_share", REAL, "", "Share of the core."),
        column("shared_deg", REAL, "deg", "σ of the error that does not average down."),
        column("n_anchors", INTEGER, "", "Anchors that it was fitted to; 0 if the settings were used."),
    ),
)

BURSTS_PER_MAGNETAR = Table(
    "bursts_per_magnetar",
    "One row per known magnetar.",
    (column("magnetar", TEXT, "", "Its name."), *_POSITION, _N_BURSTS, _CAVEAT),
    optional=frozenset({"source_caveat"}),
).with_derived(*galactic_of())

BURST_COUNTS = Table(
    "burst_counts",
    "One row each for `associated`, `unassociated_clustered` and `unclustered_sgr3` bursts, their sum "
    "`magnetar_bursts`, `non_magnetar` and `selected`.",
    (column("sample", TEXT, "", "Which."), _N_BURSTS),
)

OVERRIDES = Table(
    "overrides",
    "One row per line of `association.overrides`, with what it reached.",
    (
        column("line", INTEGER, "", "Its number in the file."),
        column("trigger_id", TEXT, "", "The id that it gives; null for a line with a time and a position."),
        column("association", TEXT, "", "The name that it gives."),
        column("n_bursts", INTEGER, "", "Bursts that it reached."),
        column("n_subclusters", INTEGER, "", "Subclusters that it reached."),
        column("n_decided", INTEGER, "", "Those of its bursts that no later line reached."),
        column("note", TEXT, "", "Why it reached nothing, a burst of another id, or bursts outside its times."),
    ),
)

BAT_POSITIONS = Table(
    "bat_positions",
    "One row per magnetar-like burst whose BAT counterpart reaches `candidates.min_psource`.",
    (
        *(f for f in SELECTED.columns if f.name in ("trigger_id", "trigtime", "snr", "duration", "band_epeak_max")),
        _SUBCLUSTER,
        *_COUNTERPART,
        column("known_source", TEXT, "", "The known source there."),
        column("is_candidate", FLAG, "", "Whether it may be a new source."),
        column("verdict", TEXT, "", "Why, in words."),
        *_BAT_ATTITUDE,
    ),
    optional=names_of(_BAT_ATTITUDE),
).with_derived(mjd_of(), *galactic_of("bat_{}"))

STACK_PEAKS = Table(
    "stack_peaks",
    "One row for each of the ten most significant peaks of each mean map of unclustered bursts.",
    (
        column("min_pastro", REAL, "", "The map's level."),
        *_POSITION,
        column("height", REAL, "", "Over the mean of the map."),
        column("excess_sigma", REAL, "sigma", "Smoothed count of events above that of the scrambles."),
        _N_BURSTS,
        _N_EVENTS,
        column("nearest_source", TEXT, "", "The nearest magnetar or listed binary."),
        column("nearest_source_deg", REAL, "deg", "Its distance."),
        column("false_alarm_probability", REAL, "", "As for a candidate, were it clear of known sources."),
    ),
).with_derived(*galactic_of())

CANDIDATES = Table(
    "candidates",
    "One row per candidate for a new source, the least likely to be false first.",
    (
        column("channel", TEXT, "", "`bat_image`, `subcluster` or `stack`."),
        *_POSITION,
        column("radius90_deg", REAL, "deg", "Radius of a circle as large as the 90% region; null for `stack`."),
        _FALSE_ALARM,
        column("scramble", TEXT, "", "How the scrambles moved the bursts: `swap` or `longitude`."),
        _N_BURSTS,
        _N_EVENTS,
        column("likely_binary", FLAG, "", "Whether its triggers come as a binary's do. Its probability is then 1."),
        column("could_be", TEXT, "", "What else it could be, in words."),
        column("ruled_out", TEXT, "", "What it is not, and why."),
        column("trigtime", UTC_TIME, "", "Time of the best-imaged burst, or of the subcluster's first."),
        TRIGGER_ID,
        column("subcluster", INTEGER, "", "Its number, for that channel."),
        column("min_pastro", REAL, "", "The map's level, for `stack`."),
        column("statistical_false_alarm", REAL, "", "The false-alarm probability from chance alone, without a floor."),
        column("position_in_doubt", FLAG, "", "Whether an error of Swift's attitude may have made this BAT position."),
        column("nearby_source", TEXT, "", "The known source that such an error would have moved there."),
        column("nearby_source_deg", REAL, "deg", "Its distance."),
    ),
    optional=frozenset({"radius90_deg", "scramble", "trigtime", "trigger_id", "subcluster", "min_pastro"})
    | {"statistical_false_alarm", "position_in_doubt", "nearby_source", "nearby_source_deg"},
).with_derived(mjd_of(), *galactic_of())

BUSY_PERIODS = Table(
    "busy_periods",
    "One row per period in which one cause gave triggers: a flare, a ramp, a binary's outburst or a magnetar's storm.",
    (
        column("kind", TEXT, "", "`solar_flare`, `saa_ramp`, `pulsar`, `solar_spikes`, `binary` or `storm`."),
        column("first_trigtime", UTC_TIME, "", "Time of its first trigger."),
        column("last_trigtime", UTC_TIME, "", "Time of its last."),
        column("n_triggers", INTEGER, "", "Its triggers."),
        column("kept", FLAG, "", "Whether they count as a magnetar's bursts. Only a storm's do."),
        column("subcluster", INTEGER, "", "Its number, if the period is a subcluster."),
        column("ra", REAL, "deg", "That subcluster's right ascension."),
        column("dec", REAL, "deg", "Its declination."),
        column("reason", TEXT, "", "The evidence, in words."),
    ),
    optional=frozenset({"subcluster", "ra", "dec"}),
)
