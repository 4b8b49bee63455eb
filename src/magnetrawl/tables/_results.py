"""The tables at the top of the results folder."""

import pyarrow as pa

from magnetrawl.tables._bat import BAT_RATE_COLUMNS
from magnetrawl.tables._days import DETECTION, FLAG, INTEGER, LOCALIZATION, REAL, SLIDE, TEXT, UTC_TIME, VETO_STATISTICS
from magnetrawl.tables._io import Table, column

_CLASS = column("classification", TEXT, "", "Class from the decision tree, such as SGR3.")
_VETO = column("veto", TEXT, "", "The first veto that it failed; null if it passed all.")
_NOISE_MODEL = column("noise_model", TEXT, "", "`slides` if slid triggers fix the class's noise rate, else `prior`.")
_DESCRIBED = (
    *DETECTION,
    column("saturated", FLAG, "", "Whether the rate reached the telemetry's limit, so that counts are missing."),
    _CLASS,
    *LOCALIZATION,
)

ALL_TRIGGERS = Table(
    "all_triggers", "One row per trigger: on-time or slid, vetoed or not.", (*_DESCRIBED, SLIDE, _VETO)
)

SURVIVORS = Table(
    "survivors",
    "One row per cut, in the order in which they are applied.",
    (
        column("cut", TEXT, "", "The SNR threshold, or a veto."),
        column("on_time", INTEGER, "", "On-time triggers that remain."),
        column("slid", INTEGER, "", "Slid triggers that remain."),
    ),
)

PASTRO_THRESHOLDS = Table(
    "pastro_thresholds",
    "One row per class and level of p_astro.",
    (
        _CLASS,
        column("min_pastro", REAL, "", "The level."),
        column("snr2", REAL, "", "SNR² from which p_astro reaches it; the search's threshold if it always does."),
        column("n_triggers", INTEGER, "", "On-time triggers that reach it."),
        column("n_slid", INTEGER, "", "Slid triggers of the class that passed the vetoes, at any SNR."),
        _NOISE_MODEL,
    ),
)

TRIGGERS = Table(
    "triggers",
    "One row per on-time trigger that passed the vetoes.",
    (
        *_DESCRIBED,
        column("pastro", REAL, "", "Probability of astrophysical origin (Eq. 4): the posterior mean."),
        column("pastro_err", REAL, "", "Its posterior standard deviation."),
        _NOISE_MODEL,
        column("FAR", REAL, "Hz", "Rate of noise triggers of this class that are at least as loud."),
        *BAT_RATE_COLUMNS,
        column("pbat", REAL, "", "Probability that the BAT excess is a real joint detection."),
        column("gbm_catalog", TEXT, "", "Name of the coincident entry in the GBM trigger catalog."),
        column("slc_index", INTEGER, "", "The authors' index of a data slice. Null unless it is imported."),
        column("origin", TEXT, "", "`search`, or for an imported trigger `table` or `fermigtrig`."),
        column("position_from", TEXT, "", "For a `fermigtrig` row, the source of its position."),
        column("input_bat_snr", REAL, "sigma", "The `bat_snr` of an imported table, where ours replaces it."),
        column("input_pbat", REAL, "", "The same for `pbat`."),
    ),
)

_SUBCLUSTER = column("subcluster", INTEGER, "", "Number of the subcluster, in order of time; −1 for none.")
_ASSOCIATION = column("association", TEXT, "", "A magnetar's name, `unassociated` or `Non magnetar`.")
_PAIR_MODEL = column("pair_model", TEXT, "", "Whether the pair probability was `empirical` or `analytic`.")
_MEMBERSHIP = (
    column("episode", INTEGER, "", "Number of the cluster in time alone; −1 for none."),
    _SUBCLUSTER,
    _PAIR_MODEL,
)

SELECTED = Table("selected", "One row per magnetar-like trigger.", (*TRIGGERS.columns, *_MEMBERSHIP))

SUBCLUSTERS = Table(
    "subclusters",
    "One row per group of bursts that are close in time and consistent with one position.",
    (
        _SUBCLUSTER,
        column("n_bursts", INTEGER, "", "Number of members."),
        column("first_trigtime", UTC_TIME, "", "Time of the first member."),
        column("last_trigtime", UTC_TIME, "", "Time of the last member."),
        column("ra", REAL, "deg", "Right ascension at the peak of the product of the members' sky maps."),
        column("dec", REAL, "deg", "Declination at that peak."),
        column("area90_deg2", REAL, "deg2", "Area of that product's 90% region, statistical error only."),
        _PAIR_MODEL,
        _ASSOCIATION,
        column("assigned_by", TEXT, "", "The rule that gave the association."),
        column("reason", TEXT, "", "Why, in words."),
    ),
)

_MODEL_PARAMETERS = {
    "compt": ("alpha", "epeak"),
    "band": ("alpha", "beta", "epeak"),
    "bb2": ("kt_cool", "kt_hot", "frac_cool"),
    "ottb": ("kt",),
    "bb": ("kt",),
    "pl": ("alpha",),
}


def _spectral_columns(model: str) -> list[pa.Field]:
    columns = [
        column(f"bic_{model}", REAL, "", "Bayesian information criterion of this model."),
        column(f"dbic_{model}", REAL, "", "Its excess over that of the best model."),
    ]
    for parameter in _MODEL_PARAMETERS[model]:
        unit = "keV" if parameter.startswith(("epeak", "kt")) else ""
        columns.append(column(f"{parameter}_median_{model}", REAL, unit, "Posterior median in this model."))
        columns.append(column(f"{parameter}_max_{model}", REAL, unit, "Maximum-likelihood value in this model."))
    return columns


def _with_errors(name: str, unit: str, description: str) -> list[pa.Field]:
    return [
        column(name, REAL, unit, description),
        column(f"{name}_err_plus", REAL, unit, "Its upper 1σ error."),
        column(f"{name}_err_minus", REAL, unit, "Its lower 1σ error."),
    ]


CATALOG = Table(
    "catalog",
    "One row per magnetar-like trigger, with the columns of the paper's catalog.",
    (
        column("catalog_index", INTEGER, "", "Row number, in order of time."),
        *SELECTED.columns,
        _ASSOCIATION,
        column("loc_source", TEXT, "", "Origin of a precise position."),
        column("bat_ra", REAL, "deg", "Right ascension of the counterpart in the BAT image."),
        column("bat_dec", REAL, "deg", "Declination of that counterpart."),
        column("bat_image_snr", REAL, "sigma", "Its SNR in the image."),
        column("bat_ang_offset", REAL, "deg", "Its distance from the GBM position."),
        column("bat_exposure", REAL, "s", "Exposure of the image."),
        column("psource", REAL, "", "Probability that it is the real counterpart."),
        column("best_model", TEXT, "", "Spectral model with the lowest BIC."),
        *_with_errors("t90", "s", "Time from 5% to 95% of the fluence."),
        *_with_errors("fluence", "erg/cm2", "Energy fluence in 8–200 keV."),
        *(field for model in _MODEL_PARAMETERS for field in _spectral_columns(model)),
    ),
)

_LOSS = pa.struct([("start_met", REAL), ("stop_met", REAL), ("detector", TEXT), ("reason", TEXT)])

LIVETIME = Table(
    "livetime",
    "One row per day.",
    (
        column("day", pa.date32(), "", "UTC day."),
        column("livetime_s", REAL, "s", "Time searched with at least one detector."),
        column("slid_livetime_s", REAL, "s", "The same in the time slides, summed over them."),
        column("note", TEXT, "", "What was lost and why, in words."),
        column("lost", pa.list_(_LOSS), "", "Each lost stretch: `start_met`, `stop_met`, `detector` or all, `reason`."),
    ),
)

TRUTH = Table(
    "truth",
    "One row per event put into a simulated archive.",
    (
        column("trigtime", UTC_TIME, "", "Centre of the boxcar that suits it best, UTC."),
        column("met", REAL, "s", "The same in mission elapsed time."),
        column("kind", TEXT, "", "`magnetar`, `grb`, `solar_flare`, `tgf`, or the name of a fault."),
        column("source", TEXT, "", "Name of the source."),
        column("ra", REAL, "deg", "Right ascension."),
        column("dec", REAL, "deg", "Declination."),
        column(
            "expected_snr", REAL, "sigma", "Calibrated SNR of its mean counts in that boxcar, with a perfect template."
        ),
        column("t90", REAL, "s", "Time from 5% to 95% of the fluence."),
        column("fluence", REAL, "erg/cm2", "Energy fluence in 8–200 keV."),
        column("epeak", REAL, "keV", "Peak energy of the spectrum."),
    ),
)

INJECTIONS = Table(
    "injections",
    "One row per burst of the injection campaign.",
    (
        *(field for field in TRUTH.columns if field.name not in ("kind", "source")),
        column("found", FLAG, "", "Whether it gave a trigger."),
        *(field for field in DETECTION if field.name in ("snr", "duration")),
        *VETO_STATISTICS,
        _VETO,
    ),
)

EFFICIENCY = Table(
    "efficiency",
    "One row per cell of fluence, duration and peak energy.",
    (
        *(
            column(f"{name}_{end}", REAL, unit, f"{side} edge of the cell.")
            for name, unit in (("fluence", "erg/cm2"), ("t90", "s"), ("epeak", "keV"))
            for end, side in (("min", "Lower"), ("max", "Upper"))
        ),
        column("n_injected", INTEGER, "", "Bursts injected."),
        column("n_found", INTEGER, "", "Those that gave a trigger."),
        column("n_recovered", INTEGER, "", "Those whose trigger passed the vetoes."),
        column("efficiency", REAL, "", "Recovered over injected."),
        column("efficiency_low", REAL, "", "Lower end of its 68% Wilson interval."),
        column("efficiency_high", REAL, "", "Upper end of that interval."),
    ),
)
