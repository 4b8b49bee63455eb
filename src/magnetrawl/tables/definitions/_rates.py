"""The tables of each magnetar's burst rates, waiting times and energies."""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME

_SOURCE = column("source", TEXT, "", "Name of the magnetar.")
_EPISODE = column(
    "episode",
    INTEGER,
    "",
    "Number of the magnetar's episode (a period of bursting activity), from 0 in order of time. In `rates.parquet`, "
    "−1 marks the row for the whole run.",
)
_MEASURED = (
    column(
        "exposure_s",
        REAL,
        "s",
        "Exposure of the magnetar from `first_day` to `last_day`: the searched time in which the Earth did not hide "
        "it.",
    ),
    column(
        "counted_exposure_s",
        REAL,
        "s",
        "Part of the exposure on which the rates are based: the time with a known completeness (fraction of "
        "bursts detected) in which the atmosphere did not hide the magnetar.",
    ),
    column(
        "n_counted",
        INTEGER,
        "",
        "Number of the magnetar's bursts on the days whose exposure enters the rates (`counted_exposure_s`).",
    ),
    column(
        "n_possible",
        INTEGER,
        "",
        "Number of bursts without a known source whose positions are consistent with the magnetar, on the days "
        "whose exposure enters the rates (`counted_exposure_s`).",
    ),
    column(
        "min_fluence",
        REAL,
        "erg/cm2",
        f"Fluence in {FLUENCE_BAND} above which bursts are counted in `rate` and `rate_limit`.",
    ),
    column(
        "rate",
        REAL,
        "1/d",
        "Number of bursts above `min_fluence` per day of exposure, corrected for missed bursts, as the posterior "
        "median.",
    ),
    column("rate_low", REAL, "1/d", "Lower end of the 68% credible interval of `rate`."),
    column("rate_high", REAL, "1/d", "Upper end of the 68% credible interval of `rate`."),
    column(
        "rate_limit",
        REAL,
        "1/d",
        "For a magnetar without bursts, the 90% upper limit on the number of bursts above `min_fluence` per day.",
    ),
    column(
        "slope",
        REAL,
        "",
        "Index γ of the cumulative distribution of the bursts' fluences, N(>S) ∝ S^(−γ), as the posterior median.",
    ),
    column("slope_low", REAL, "", "Lower end of the 68% credible interval of `slope`."),
    column("slope_high", REAL, "", "Upper end of the 68% credible interval of `slope`."),
    column(
        "median_wait_s",
        REAL,
        "s",
        "Median waiting time from one detected burst to the next, from the Kaplan–Meier estimator, which allows for "
        "gaps in the exposure.",
    ),
    column(
        "n_false",
        REAL,
        "",
        "Expected number of the magnetar's `n_bursts` that are really noise or from another source. Given only "
        "for the source named in the config's key `source`.",
    ),
    column(
        "total_fluence",
        REAL,
        "erg/cm2",
        f"Sum of the fluences in {FLUENCE_BAND} of the magnetar's detected bursts, each multiplied by its `weight` in "
        "`rates/bursts.parquet` (usually 1). Not corrected for missed bursts.",
    ),
    column(
        "total_fluence_is_lower_limit",
        FLAG,
        "",
        "Whether `total_fluence` is only a lower limit, because the fluence of a burst is a lower limit or is missing.",
    ),
    column(
        "data_choice",
        TEXT,
        "",
        "How the data were chosen: `unbiased`, `near_triggers` (days chosen because they contain bursts) or "
        "`triggered` (only the minutes around GBM's on-board triggers).",
    ),
    column("note", TEXT, "", "Reason why a value in the row is null, or the assumptions on which a value rests."),
)

RATES = Table(
    "rates",
    "Burst rates, fluence distributions and waiting times. Each known magnetar has one row for the whole run, and "
    "one for each of its episodes (periods of bursting activity).",
    (
        _SOURCE,
        _EPISODE,
        column(
            "first_day",
            pa.date32(),
            "",
            "First UTC day of the episode (period of bursting activity), or of the whole run.",
        ),
        column(
            "last_day",
            pa.date32(),
            "",
            "Last UTC day of the episode (period of bursting activity), or of the whole run.",
        ),
        column(
            "n_bursts", INTEGER, "", "Number of the magnetar's bursts in the catalog from `first_day` to `last_day`."
        ),
        *_MEASURED,
    ),
    optional=names_of(_MEASURED),
)

ENERGY_COLUMNS = (
    column(
        "energy", REAL, "erg", f"Isotropic energy of the burst in {FLUENCE_BAND}, from its fluence and `distance_kpc`."
    ),
    column(
        "energy_err_plus",
        REAL,
        "erg",
        "Upper 1σ error of `energy`, from the error of the fluence but not that of the distance.",
    ),
    column(
        "energy_err_minus",
        REAL,
        "erg",
        "Lower 1σ error of `energy`, from the error of the fluence but not that of the distance.",
    ),
    column(
        "energy_is_lower_limit",
        FLAG,
        "",
        "Whether `energy` is only a lower limit because some of the burst's counts were lost.",
    ),
    column("distance_kpc", REAL, "kpc", "Distance that was assumed for the burst's magnetar."),
    column("distance_reference", TEXT, "", "Reference for the distance in `distance_kpc`."),
)

SOURCE_BURSTS = Table(
    "source_bursts",
    "Waiting times and energies, with one row per burst of a known magnetar, in order of time.",
    (
        column("trigger_id", TEXT, "", "Identifier of the burst's trigger, as in `catalog.parquet`."),
        _SOURCE,
        _EPISODE,
        column("trigtime", UTC_TIME, "", "Time of the burst's trigger, in UTC."),
        column(
            "wait_s",
            REAL,
            "s",
            "Waiting time until the magnetar's next detected burst, or until its uninterrupted exposure ended if "
            "that came first.",
        ),
        column(
            "wait_is_cut_short",
            FLAG,
            "",
            "Whether the magnetar's uninterrupted exposure ended before its next burst, so that `wait_s` is a lower "
            "limit.",
        ),
        *ENERGY_COLUMNS,
        column(
            "weight",
            REAL,
            "",
            "Weight of the burst in the rates: the probability that it is the magnetar's (`source_probability`) if "
            "the search toward the config's `source` attributed it, and otherwise 1.",
        ),
        column(
            "threshold_snr",
            REAL,
            "sigma",
            "SNR toward the source (`directed_snr`) that a typical burst needed at this time to be attributed to it. "
            "Given only for the source named in the config's key `source`.",
        ),
        column(
            "in_triggered_data",
            FLAG,
            "",
            "Whether only the minutes around GBM's on-board triggers were searched on the burst's day.",
        ),
    ),
    optional=frozenset({"weight", "threshold_snr", "in_triggered_data"}),
)
