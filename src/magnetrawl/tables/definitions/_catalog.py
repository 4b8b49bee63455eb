"""The burst catalog, and the tables of spectral fits and light curves from which it is assembled (paper Sec. 6.1).

The columns of each photon model are generated from `PHOTON_MODELS`, so a new model needs no change here. The best model
is the one with the lowest Bayesian information criterion. The accumulation window, or fitted interval, is the time
whose counts are fitted.
"""

from typing import NamedTuple

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS, RADIUS_DISTANCE_KPC
from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, FLUENCE_BAND, INTEGER, REAL, TEXT, TRIGGER_ID, UTC_TIME
from magnetrawl.tables.definitions._derived import galactic_of
from magnetrawl.tables.definitions._localizations import COUNT_SPECTRUM
from magnetrawl.tables.definitions._luminosities import LUMINOSITY_COLUMNS
from magnetrawl.tables.definitions._model_words import model_in_words, quantity_in_words
from magnetrawl.tables.definitions._sources import BURSTS
from magnetrawl.tables.definitions._timing import TIME_COLUMNS


class PeakFlux(NamedTuple):
    """The column name and the averaging time of one of the catalog's peak fluxes."""

    name: str
    timescale_s: float
    fluence: str
    """The column of the matching fluence: `photon_fluence` for a photon flux, or `fluence` for an energy flux."""


PEAK_FLUXES = (
    PeakFlux("peak_flux", 0.064, "photon_fluence"),
    PeakFlux("peak_flux_4ms", 0.004, "photon_fluence"),
    PeakFlux("peak_flux_1024ms", 1.024, "photon_fluence"),
    PeakFlux("peak_energy_flux", 0.064, "fluence"),
    PeakFlux("peak_energy_flux_4ms", 0.004, "fluence"),
)
"""The catalog's peak fluxes. Their averaging times follow GBM's catalogs, which use 64 ms and 1024 ms for gamma-ray
bursts and 4 ms for magnetar bursts.
"""


def _with_errors(name: str, unit: str, description: str, model: str | None = None) -> list[pa.Field]:
    """Define a measured column and its two errors. A model's name comes last, as in `t90_err_plus_compt`."""
    suffix = f"_{model}" if model else ""
    return [
        column(f"{name}{suffix}", REAL, unit, description),
        column(f"{name}_err_plus{suffix}", REAL, unit, f"Upper 1σ error of `{name}{suffix}`."),
        column(f"{name}_err_minus{suffix}", REAL, unit, f"Lower 1σ error of `{name}{suffix}`."),
    ]


def _t90_and_fluence(model: str | None) -> list[pa.Field]:
    """Define T90, the fluence and the flag of convergence for one photon model, or with None for the best model."""
    suffix, words = (f"_{model}", model_in_words(model)) if model else ("", "the best model")
    return [
        *_with_errors(
            "t90",
            "s",
            f"T90 for {words}: the time in which the cumulative fluence rises from 5% to 95% of the total.",
            model,
        ),
        *_with_errors("fluence", "erg/cm2", f"Energy fluence in {FLUENCE_BAND}, for {words}.", model),
        column(
            f"converged_fit{suffix}",
            FLAG,
            "",
            f"Whether the Markov chains of {words} met the config's criteria for convergence.",
        ),
    ]


def _errors_of_parameter(model: str, parameter: str, unit: str) -> list[pa.Field]:
    """Define the two errors of a parameter's posterior median in one photon model."""
    median = f"`{parameter}_median_{model}`"
    return [
        column(
            f"{parameter}_err_plus_{model}", REAL, unit, f"Upper 1σ error of {median} (84th percentile minus median)."
        ),
        column(
            f"{parameter}_err_minus_{model}", REAL, unit, f"Lower 1σ error of {median} (median minus 16th percentile)."
        ),
    ]


def _median_with_errors(name: str, model: str, unit: str, description: str) -> list[pa.Field]:
    """Define the posterior median of a quantity in one photon model, and its two errors."""
    return [column(f"{name}_median_{model}", REAL, unit, description), *_errors_of_parameter(model, name, unit)]


def _model_columns(model: str) -> list[pa.Field]:
    """Define one photon model's information criterion, parameters, T90 and fluence."""
    words = model_in_words(model)
    columns = [
        column(
            f"bic_{model}",
            REAL,
            "",
            f"Bayesian information criterion (BIC) of {words}, with the likelihood taken relative to that of a "
            "perfect fit.",
        ),
        column(
            f"dbic_{model}", REAL, "", f"Bayesian information criterion (BIC) of {words} minus that of the best model."
        ),
    ]
    for parameter, unit, _ in PHOTON_MODELS[model].parameters:
        meaning = f"{quantity_in_words(parameter)} in {words}"
        columns += _median_with_errors(parameter, model, unit, f"Posterior median of {meaning}.")
        columns.append(column(f"{parameter}_max_{model}", REAL, unit, f"Maximum-likelihood value of {meaning}."))
    return [*columns, *_t90_and_fluence(model)]


def _further_model_columns(name: str) -> list[pa.Field]:
    """Define one photon model's goodness of fit, flags of bounded parameters, normalization and blackbody radii."""
    model, words = PHOTON_MODELS[name], model_in_words(name)
    columns = [
        column(
            f"goodness_{name}",
            REAL,
            "",
            f"P-value of {words}: the probability of a fit at least this poor if that model were correct.",
        )
    ]
    columns += [
        column(
            f"{each.name}_is_bounded_{name}",
            FLAG,
            "",
            f"Whether the data reject both ends of the prior range of {quantity_in_words(each.name)} in {words}. "
            "If not, the median and errors depend on that range.",
        )
        for each in model.parameters
    ]
    columns += _median_with_errors(
        "norm",
        name,
        model.norm_unit,
        f"Posterior median of the normalization (the factor before the formula) of {words}, for the mean flux in the "
        "fitted interval.",
    )
    for radius, _ in model.blackbodies:
        columns += _median_with_errors(
            f"{radius}_10kpc",
            name,
            "km",
            f"Posterior median of {quantity_in_words(radius)} in {words}, for a sphere at {RADIUS_DISTANCE_KPC:g} kpc, "
            "from the mean flux during T90.",
        )
    return columns


def _peak_flux(peak: PeakFlux) -> list[pa.Field]:
    """Define one peak flux and its two errors."""
    kind, unit = ("energy", "erg/(cm2 s)") if peak.fluence == "fluence" else ("photon", "ph/(cm2 s)")
    return _with_errors(
        peak.name,
        unit,
        f"Peak {kind} flux in {FLUENCE_BAND}, for the best model: "
        f"the highest mean flux over any interval of {1000 * peak.timescale_s:g} ms.",
    )


_FURTHER_MEASURES = (
    column(
        "start_time",
        UTC_TIME,
        "",
        "Start of T90 in UTC: the time at which 5% of the burst's fluence had arrived at Fermi.",
    ),
    column("t90_start", REAL, "s", "Start of T90, relative to `trigtime`."),
    *_with_errors(
        "t50",
        "s",
        "T50 for the best model: the time in which the cumulative fluence rises from 25% to 75% of the total.",
    ),
    *_with_errors("photon_fluence", "ph/cm2", f"Photon fluence in {FLUENCE_BAND}, for the best model."),
    *(field for peak in PEAK_FLUXES for field in _peak_flux(peak)),
    column(
        "window_is_saturated",
        FLAG,
        "",
        "Whether the count rate in the fitted interval reached the limit of GBM's telemetry. Null if only binned "
        "counts were stored for the peak.",
    ),
    *_with_errors(
        "fluence_corrected",
        "erg/cm2",
        "For a burst that saturated the telemetry, the whole energy fluence as estimated from the detectors' dead "
        "time.",
    ),
    column(
        "goodness",
        REAL,
        "",
        "Goodness of fit: the p-value of the best model's deviance, which is the probability of a fit at least this "
        "poor if the model and the response were correct.",
    ),
    column(
        "fit_is_poor",
        FLAG,
        "",
        "Whether the p-value of the fit, overall or in one detector, is so low that the errors may be too small.",
    ),
    column("worst_detector", TEXT, "", "Name of the fitted detector whose counts agree least with the best model."),
    column(
        "worst_detector_goodness",
        REAL,
        "",
        "P-value of the best model's fit in the detector that agrees least with it (`worst_detector`).",
    ),
    *(field for model in PHOTON_MODELS for field in _further_model_columns(model)),
)
_CIRCUMSTANCES = (
    column(
        "fluence_err_systematic",
        REAL,
        "erg/cm2",
        "Systematic 1σ error of `fluence` from the detector response. It is not included in `fluence_err_plus` and "
        "`fluence_err_minus`.",
    ),
    column(
        "fluence_is_lower_limit",
        FLAG,
        "",
        "Whether `fluence` is only a lower limit because counts were lost, for example to a telemetry dropout or to "
        "saturation.",
    ),
    column(
        "through_air",
        FLAG,
        "",
        "Whether the atmosphere at the Earth's limb may have absorbed more than {spectra.max_air_loss:%} of the "
        "fluence.",
    ),
    column(
        "air_transmission",
        REAL,
        "",
        "Fraction of the fluence that got through the atmosphere at the Earth's limb; null if the position is "
        "uncertain.",
    ),
    column(
        "window_is_cut_short",
        FLAG,
        "",
        "Whether the data stored around the trigger end before the burst does, so that T90 and the fluence are lower "
        "limits.",
    ),
    column(
        "window_is_boxcar",
        FLAG,
        "",
        "Whether the burst was too faint for Bayesian blocks, so that the fitted interval is the boxcar (interval "
        "of summed counts) in which the search found it.",
    ),
    column(
        "fit_position",
        TEXT,
        "",
        "Position for which the spectrum was fitted: `magnetar` (that of the associated magnetar), `bat` (from "
        "Swift), `subcluster` (the joint position of a group of bursts), `own` (the burst's GBM position) or `given` "
        "(by the user).",
    ),
    column("fit_ra", REAL, "deg", "Right ascension for which the spectrum was fitted."),
    column("fit_dec", REAL, "deg", "Declination for which the spectrum was fitted."),
    column(
        "fit_position_error",
        REAL,
        "deg",
        "Radius of the 68% error region of the position for which the spectrum was fitted. The fit's errors include "
        "its effect. Null if the position is exact.",
    ),
    column("fit_detectors", TEXT, "", "Names of the GBM detectors in the spectral fit, such as `n9 na nb`."),
)
"""The columns that say how a burst was fitted, and what may bias its fluence."""
_PARAMETER_ERRORS = [
    field
    for model in PHOTON_MODELS.values()
    for parameter, unit, _ in model.parameters
    for field in _errors_of_parameter(model.name, parameter, unit)
]

FIT_COLUMNS = (
    column(
        "window_start",
        REAL,
        "s",
        "Start of the accumulation window (the interval whose counts are fitted), relative to `trigtime`.",
    ),
    column(
        "window_stop",
        REAL,
        "s",
        "End of the accumulation window (the interval whose counts are fitted), relative to `trigtime`.",
    ),
    column(
        "best_model",
        TEXT,
        "",
        "Name of the best photon model, which has the lowest Bayesian information criterion (BIC).",
    ),
    *_t90_and_fluence(None),
    column(
        "fit_note",
        TEXT,
        "",
        "Reason why the burst has no spectral fit, no T90 or no fluence, and any other warning about the fit.",
    ),
    *(field for model in PHOTON_MODELS for field in _model_columns(model)),
    column(
        "fluence_bridged",
        REAL,
        "erg/cm2",
        "For a burst with a telemetry dropout, the fluence with the light curve interpolated linearly across the gap.",
    ),
    *_CIRCUMSTANCES,
    *_FURTHER_MEASURES,
)

SAMPLE_COLUMNS = [
    f"{name}_{model.name}"
    for model in PHOTON_MODELS.values()
    for name in (*(parameter.name for parameter in model.parameters), "log_likelihood")
]
"""The columns of the table `FITS` that contain posterior samples."""
_SERIES = pa.list_(pa.float32())
_LIGHT_CURVES = tuple(
    column(
        f"{name}_{model}",
        _SERIES,
        "erg/(cm2 s)",
        f"{meaning} in equal time bins from `window_start` to `window_stop`, for {model_in_words(model)}.",
    )
    for model in PHOTON_MODELS
    for name, meaning in (
        ("flux", f"Deconvolved energy flux in {FLUENCE_BAND},"),
        ("flux_err", "Error (1σ) of the deconvolved energy flux"),
    )
)

FITS = Table(
    "fits",
    "The spectral fits of one day, with one row per magnetar-like trigger.",
    (
        TRIGGER_ID,
        *FIT_COLUMNS,
        *_LIGHT_CURVES,
        *COUNT_SPECTRUM,
        column(
            "detector_goodness",
            pa.list_(REAL),
            "",
            "P-value of the best model's fit in each detector of `fit_detectors`.",
        ),
        column(
            "fingerprint", TEXT, "", "Hash of all inputs of the fit. A rerun repeats the fit only if this hash changes."
        ),
        column(
            "chains",
            INTEGER,
            "",
            "Number of Markov chains. Each list of posterior samples in the row contains these chains one after "
            "another.",
        ),
        *(
            column(name, _SERIES, "", f"Posterior samples of `{name}`, where the ending names the photon model.")
            for name in SAMPLE_COLUMNS
        ),
    ),
    optional=names_of((*FIT_COLUMNS, *_LIGHT_CURVES, *COUNT_SPECTRUM))
    | {"detector_goodness", "fingerprint", "chains", *SAMPLE_COLUMNS},
)

_INDEX = column("catalog_index", INTEGER, "", "Row number of the burst in the catalog, which is in order of time.")

CATALOG = Table(
    "catalog",
    "The burst catalog, with one row per magnetar-like trigger: its source, spectrum, duration and fluence. It "
    "includes the columns of the paper's catalog.",
    (_INDEX, *BURSTS.columns, *FIT_COLUMNS, *TIME_COLUMNS, *LUMINOSITY_COLUMNS),
    optional=BURSTS.optional
    | {"fluence_bridged"}
    | names_of((*_CIRCUMSTANCES, *_FURTHER_MEASURES, *_PARAMETER_ERRORS, *TIME_COLUMNS, *LUMINOSITY_COLUMNS)),
).with_derived(*galactic_of("{}_max"), *galactic_of("fit_{}"))

LIGHT_CURVES = Table(
    "light_curves",
    "The deconvolved light curves (energy flux against time), with one row per fitted burst.",
    (_INDEX, TRIGGER_ID, *FIT_COLUMNS[:2], *_LIGHT_CURVES),
)
