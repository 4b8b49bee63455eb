"""The tables of the burst catalog."""

from typing import NamedTuple

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS, RADIUS_DISTANCE_KPC
from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import (
    COUNT_SPECTRUM,
    FLAG,
    FLUENCE_BAND,
    INTEGER,
    REAL,
    TEXT,
    TRIGGER_ID,
    UTC_TIME,
)
from magnetrawl.tables.definitions._derived import galactic_of
from magnetrawl.tables.definitions._luminosities import LUMINOSITY_COLUMNS
from magnetrawl.tables.definitions._sources import BURSTS
from magnetrawl.tables.definitions._timing import TIME_COLUMNS


class PeakFlux(NamedTuple):
    """One of the catalog's peak fluxes."""

    name: str
    timescale_s: float
    fluence: str
    """The column of the fluence that it is a share of."""


PEAK_FLUXES = (
    PeakFlux("peak_flux", 0.064, "photon_fluence"),
    PeakFlux("peak_flux_4ms", 0.004, "photon_fluence"),
    PeakFlux("peak_flux_1024ms", 1.024, "photon_fluence"),
    PeakFlux("peak_energy_flux", 0.064, "fluence"),
    PeakFlux("peak_energy_flux_4ms", 0.004, "fluence"),
)
"""GBM's catalog of gamma-ray bursts has 64 and 1024 ms, and its catalog of magnetar bursts 4 ms."""


def _with_errors(name: str, unit: str, description: str) -> list[pa.Field]:
    return [
        column(name, REAL, unit, description),
        column(f"{name}_err_plus", REAL, unit, "Its upper 1σ error."),
        column(f"{name}_err_minus", REAL, unit, "Its lower 1σ error."),
    ]


def _measures(suffix: str, whose: str) -> list[pa.Field]:
    """Errors follow the name and precede the model, as in `t90_err_plus_compt`."""
    columns = [
        *_with_errors("t90", "s", f"Time from 5% to 95% of the fluence, in {whose} model."),
        *_with_errors("fluence", "erg/cm2", f"Energy fluence in {FLUENCE_BAND}, in {whose} model."),
        column("converged_fit", FLAG, "", f"Whether the chains of {whose} model met the settings."),
    ]
    return [field.with_name(field.name + suffix) for field in columns]


def _errors_of_parameter(model: str, parameter: str, unit: str) -> list[pa.Field]:
    return [
        column(f"{parameter}_err_plus_{model}", REAL, unit, "From that median to the 84th percentile."),
        column(f"{parameter}_err_minus_{model}", REAL, unit, "From the 16th percentile to that median."),
    ]


def _of_model(model: str) -> list[pa.Field]:
    columns = [
        column(f"bic_{model}", REAL, "", "Bayesian information criterion of this model, relative to a perfect fit."),
        column(f"dbic_{model}", REAL, "", "Its excess over that of the best model."),
    ]
    for parameter, unit, _ in PHOTON_MODELS[model].parameters:
        columns.append(column(f"{parameter}_median_{model}", REAL, unit, "Posterior median in this model."))
        columns += _errors_of_parameter(model, parameter, unit)
        columns.append(column(f"{parameter}_max_{model}", REAL, unit, "Maximum-likelihood value in this model."))
    return [*columns, *_measures(f"_{model}", "this")]


def _median_with_errors(name: str, model: str, unit: str, description: str) -> list[pa.Field]:
    return [column(f"{name}_median_{model}", REAL, unit, description), *_errors_of_parameter(model, name, unit)]


def _more_of_model(name: str) -> list[pa.Field]:
    model = PHOTON_MODELS[name]
    columns = [column(f"goodness_{name}", REAL, "", "Chance of so poor a fit, were this model right.")]
    bounded = "Whether the data reject both ends of its prior. If not, its median and errors depend on that range."
    columns += [column(f"{each.name}_is_bounded_{name}", FLAG, "", bounded) for each in model.parameters]
    norm = "Posterior median of the factor before this model's formula, averaged over the window."
    columns += _median_with_errors("norm", name, model.norm_unit, norm)
    for radius, _ in model.blackbodies:
        meaning = f"Radius of a sphere at {RADIUS_DISTANCE_KPC:g} kpc with this blackbody's mean flux over T90."
        columns += _median_with_errors(f"{radius}_10kpc", name, "km", meaning)
    return columns


def _peak_flux(peak: PeakFlux) -> list[pa.Field]:
    kind, unit = ("energy", "erg/(cm2 s)") if peak.fluence == "fluence" else ("photon", "ph/(cm2 s)")
    meaning = f"Highest mean {kind} flux in {FLUENCE_BAND} over {1000 * peak.timescale_s:g} ms, in the best model."
    return _with_errors(peak.name, unit, meaning)


_FURTHER_MEASURES = (
    column("start_time", UTC_TIME, "", "When T90 begins: 5% of the fluence has arrived at Fermi."),
    column("t90_start", REAL, "s", "The same, from `trigtime`."),
    *_with_errors("t50", "s", "Time from 25% to 75% of the fluence, in the best model."),
    *_with_errors("photon_fluence", "ph/cm2", f"Photon fluence in {FLUENCE_BAND}, in the best model."),
    *(field for peak in PEAK_FLUXES for field in _peak_flux(peak)),
    column("window_is_saturated", FLAG, "", "Whether the window's events reach the telemetry's limit; null if binned."),
    *_with_errors("fluence_corrected", "erg/cm2", "With saturation: the whole fluence, estimated from the dead time."),
    column("goodness", REAL, "", "Chance of so poor a fit, were the best model and the response right."),
    column("fit_is_poor", FLAG, "", "Whether that chance, or one detector's, is too low for the errors to hold."),
    column("worst_detector", TEXT, "", "The fitted detector whose counts suit the best model least."),
    column("worst_detector_goodness", REAL, "", "Chance of so poor a fit in that detector alone."),
    *(field for model in PHOTON_MODELS for field in _more_of_model(model)),
)
_CIRCUMSTANCES = (
    column("fluence_err_systematic", REAL, "erg/cm2", "The fluence's 1σ error from the response, not in the others."),
    column("fluence_is_lower_limit", FLAG, "", "Whether counts were lost, as to a dropout or to saturation."),
    column(
        "through_air", FLAG, "", "Whether air at the Earth's limb may have taken over {spectra.max_air_loss:%} of it."
    ),
    column(
        "air_transmission", REAL, "", "The share of the fluence that crossed that air; null at an uncertain position."
    ),
    column("window_is_cut_short", FLAG, "", "Whether the cut-out ends before the burst does."),
    column("window_is_boxcar", FLAG, "", "Whether the burst was too faint for a window other than its boxcar."),
    column("fit_position", TEXT, "", "Which position was fitted: `magnetar`, `bat`, `subcluster`, `own` or `given`."),
    column("fit_ra", REAL, "deg", "Its right ascension."),
    column("fit_dec", REAL, "deg", "Its declination."),
    column("fit_position_error", REAL, "deg", "Its 68% radius, which is in the fit's errors; null if it is exact."),
    column("fit_detectors", TEXT, "", "The detectors that were fitted, such as `n9 na nb`."),
)
_PARAMETER_ERRORS = [
    field
    for model in PHOTON_MODELS.values()
    for parameter, unit, _ in model.parameters
    for field in _errors_of_parameter(model.name, parameter, unit)
]

FIT_COLUMNS = (
    column("window_start", REAL, "s", "Start of the accumulation window, from `trigtime`."),
    column("window_stop", REAL, "s", "Its end."),
    column("best_model", TEXT, "", "Spectral model with the lowest BIC."),
    *_measures("", "the best"),
    column("fit_note", TEXT, "", "Why there is no fit, no T90 or no fluence, and what else the reader should know."),
    *(field for model in PHOTON_MODELS for field in _of_model(model)),
    column("fluence_bridged", REAL, "erg/cm2", "With a telemetry dropout: the fluence with a straight line across it."),
    *_CIRCUMSTANCES,
    *_FURTHER_MEASURES,
)

SAMPLE_COLUMNS = [
    f"{name}_{model.name}"
    for model in PHOTON_MODELS.values()
    for name in (*(parameter.name for parameter in model.parameters), "log_likelihood")
]
"""The columns of `FITS` that hold posterior samples."""
_SERIES = pa.list_(pa.float32())
_LIGHT_CURVES = tuple(
    column(f"{name}_{model}", _SERIES, "erg/(cm2 s)", f"{meaning} in equal bins across the window, in this model.")
    for model in PHOTON_MODELS
    for name, meaning in (("flux", f"Deconvolved energy flux in {FLUENCE_BAND},"), ("flux_err", "Its error"))
)

FITS = Table(
    "fits",
    "One row per magnetar-like trigger of the day.",
    (
        TRIGGER_ID,
        *FIT_COLUMNS,
        *_LIGHT_CURVES,
        *COUNT_SPECTRUM,
        column("detector_goodness", pa.list_(REAL), "", "The best model's goodness in each of `fit_detectors`."),
        column("fingerprint", TEXT, "", "Hash of all that the fit depends on."),
        column("chains", INTEGER, "", "Chains in each list of samples, one after another."),
        *(column(name, _SERIES, "", "Posterior samples.") for name in SAMPLE_COLUMNS),
    ),
    optional=names_of((*FIT_COLUMNS, *_LIGHT_CURVES, *COUNT_SPECTRUM))
    | {"detector_goodness", "fingerprint", "chains", *SAMPLE_COLUMNS},
)

_INDEX = column("catalog_index", INTEGER, "", "Row number in the catalog, in order of time.")

CATALOG = Table(
    "catalog",
    "One row per magnetar-like trigger, with the columns of the paper's catalog.",
    (_INDEX, *BURSTS.columns, *FIT_COLUMNS, *TIME_COLUMNS, *LUMINOSITY_COLUMNS),
    optional=BURSTS.optional
    | {"fluence_bridged"}
    | names_of((*_CIRCUMSTANCES, *_FURTHER_MEASURES, *_PARAMETER_ERRORS, *TIME_COLUMNS, *LUMINOSITY_COLUMNS)),
).with_derived(*galactic_of("{}_max"), *galactic_of("fit_{}"))

LIGHT_CURVES = Table(
    "light_curves", "One row per fitted burst.", (_INDEX, TRIGGER_ID, *FIT_COLUMNS[:2], *_LIGHT_CURVES)
)
