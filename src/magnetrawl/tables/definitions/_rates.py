"""The tables of burst rates, waiting times and energies."""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, UTC_TIME

_SOURCE = column("source", TEXT, "", "The magnetar's name.")
_EPISODE = column("episode", INTEGER, "", "Its spell of activity, from 0 in order of time; −1 for the whole run.")
_MEASURED = (
    column("exposure_s", REAL, "s", "The source's exposure on those days."),
    column("counted_exposure_s", REAL, "s", "Its part above the air and of known completeness, which rates rest on."),
    column("n_counted", INTEGER, "", "Its bursts in that part."),
    column("n_possible", INTEGER, "", "Unassociated bursts in that part that could be its own, by their position."),
    column("min_fluence", REAL, "erg/cm2", f"The rates are of bursts above this fluence in {FLUENCE_BAND}."),
    column("rate", REAL, "1/d", "Bursts in a day, corrected for exposure and completeness: the posterior median."),
    column("rate_low", REAL, "1/d", "Lower end of its 68% interval."),
    column("rate_high", REAL, "1/d", "Upper end."),
    column("rate_limit", REAL, "1/d", "For a source without bursts, the 90% upper limit."),
    column("slope", REAL, "", "Of the fluence distribution, as N(>S) ∝ S to minus this power."),
    column("slope_low", REAL, "", "Lower end of its 68% interval."),
    column("slope_high", REAL, "", "Upper end."),
    column("median_wait_s", REAL, "s", "Median time to the next detected burst, allowing for the gaps."),
    column(
        "n_false", REAL, "", "For the source of a run on one source, how many of its bursts are expected to be false."
    ),
    column(
        "total_fluence",
        REAL,
        "erg/cm2",
        f"The sum of its bursts' fluences in {FLUENCE_BAND}, each times its `weight`. Not corrected.",
    ),
    column("total_fluence_is_lower_limit", FLAG, "", "Whether one of those fluences is a lower limit, or is missing."),
    column("data_choice", TEXT, "", "`unbiased`; `near_triggers` for days chosen for bursts; `triggered` for minutes."),
    column("note", TEXT, "", "Why a value is null, or rests on an assumption."),
)

RATES = Table(
    "rates",
    "One row per known magnetar for the whole run, and one for each of its episodes.",
    (
        _SOURCE,
        _EPISODE,
        column("first_day", pa.date32(), "", "First UTC day."),
        column("last_day", pa.date32(), "", "Last UTC day."),
        column("n_bursts", INTEGER, "", "Its bursts in the catalog."),
        *_MEASURED,
    ),
    optional=names_of(_MEASURED),
)

ENERGY_COLUMNS = (
    column("energy", REAL, "erg", f"Isotropic energy in {FLUENCE_BAND}."),
    column("energy_err_plus", REAL, "erg", "Its upper 1σ error, from the fluence's alone."),
    column("energy_err_minus", REAL, "erg", "Its lower one."),
    column("energy_is_lower_limit", FLAG, "", "Whether counts were lost, so that the fluence is a lower limit."),
    column("distance_kpc", REAL, "kpc", "The distance that was used."),
    column("distance_reference", TEXT, "", "Where that is from."),
)

SOURCE_BURSTS = Table(
    "source_bursts",
    "One row per burst of a known magnetar, in order of time.",
    (
        column("trigger_id", TEXT, "", "As in the catalog."),
        _SOURCE,
        _EPISODE,
        column("trigtime", UTC_TIME, "", "As in the catalog."),
        column("wait_s", REAL, "s", "Time to the source's next burst, or to the end of the watch if that came first."),
        column("wait_is_cut_short", FLAG, "", "Whether the watch ended first, so that the wait is a lower limit."),
        *ENERGY_COLUMNS,
        column("weight", REAL, "", "How much it counts: its `source_probability` if that gave it the name, or else 1."),
        column("threshold_snr", REAL, "sigma", "For the source of a run on one source, as in its activity then."),
        column("in_triggered_data", FLAG, "", "Whether only the minutes around on-board triggers were read that day."),
    ),
    optional=frozenset({"weight", "threshold_snr", "in_triggered_data"}),
)
