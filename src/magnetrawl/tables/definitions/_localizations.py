"""The tables of each trigger's localization: its position and spectrum, its count spectrum and its samples."""

from dataclasses import replace

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, REAL, REALS, TEXT, TRIGGER_ID

_POSTERIOR_PARAMETERS = {
    "ra": ("deg", "right ascension (J2000)"),
    "dec": ("deg", "declination (J2000)"),
    "band_epeak": ("keV", "Band peak energy"),
    "band_alpha": ("", "low-energy Band index"),
    "band_beta": ("", "high-energy Band index"),
}
_POSTERIOR_SUMMARIES = {
    "median": "Posterior median of the trigger's {}, from the GBM localization.",
    "err_plus": "Upper 1σ error of the trigger's {} in the GBM localization (84th percentile minus median).",
    "err_minus": "Lower 1σ error of the trigger's {} in the GBM localization (median minus 16th percentile).",
    "max": "Maximum-likelihood value of the trigger's {}, from the GBM localization.",
}

LOCALIZATION = (
    column(
        "pe_duration",
        REAL,
        "s",
        "Refined duration from the parameter estimation: the width of the interval of summed counts that "
        "maximizes the likelihood for the best-fitting position and spectrum.",
    ),
    *(
        column(f"{parameter}_{summary}", REAL, unit, text.format(meaning))
        for parameter, (unit, meaning) in _POSTERIOR_PARAMETERS.items()
        for summary, text in _POSTERIOR_SUMMARIES.items()
    ),
    column(
        "area90_deg2",
        REAL,
        "deg2",
        "Area of the 90% credible region of the trigger's GBM position, with the statistical error only.",
    ),
    column(
        "earth_bayes_factor",
        REAL,
        "",
        "Bayes factor for an origin on the Earth: the mean probability density of the trigger's sky map on the "
        "Earth's disk, divided by the mean density elsewhere.",
    ),
    column(
        "sun_bayes_factor",
        REAL,
        "",
        "Bayes factor for an origin at the Sun: the probability density of the trigger's sky map at the Sun, divided "
        "by the mean density elsewhere.",
    ),
    column(
        "effective_samples",
        REAL,
        "",
        "Bulk effective sample size of the localization's Markov chains, for the parameter with the smallest value.",
    ),
    column(
        "r_hat",
        REAL,
        "",
        "Rank-normalized split R-hat of the localization's Markov chains, for the parameter with the largest value. "
        "Chains that agree give a value near 1.",
    ),
    column(
        "converged",
        FLAG,
        "",
        "Whether the localization's Markov chains met the config's criteria for `effective_samples` and `r_hat`.",
    ),
)

LOCALIZATIONS = Table(
    "localizations",
    "The fitted position and Band spectrum, with one row per trigger of the search.",
    (TRIGGER_ID, *LOCALIZATION),
)

COUNT_SPECTRUM = (
    column(
        "spectrum_detectors",
        pa.list_(TEXT),
        "",
        "Names of the NaI detectors that the burst illuminates most. The plotted count spectrum is their sum.",
    ),
    column(
        "spectrum_edges_kev",
        REALS,
        "keV",
        "Edges of the count spectrum's energy bins (groups of channels), averaged over `spectrum_detectors`.",
    ),
    column(
        "spectrum_counts",
        REALS,
        "count",
        "Observed counts in each energy bin during the fitted interval, summed over `spectrum_detectors`.",
    ),
    column(
        "spectrum_background",
        REALS,
        "count",
        "Expected background counts in each energy bin during the fitted interval, summed over `spectrum_detectors`.",
    ),
    column(
        "spectrum_model",
        REALS,
        "count",
        "Source counts that the best fit predicts in each energy bin, summed over `spectrum_detectors`.",
    ),
)
"""The columns from which a burst's count spectrum is plotted."""

DAY_LOCALIZATIONS = replace(
    LOCALIZATIONS, columns=(*LOCALIZATIONS.columns, *COUNT_SPECTRUM), optional=names_of(COUNT_SPECTRUM)
)

SAMPLES = Table(
    "samples",
    "Posterior samples of the position and Band spectrum of each trigger of the unshifted (on-time) data, "
    "with one row per sample and one Parquet row group per trigger.",
    (
        TRIGGER_ID,
        column("chain", pa.int16(), "", "Number of the Markov chain that drew the sample."),
        column("draw", pa.int16(), "", "Index of the sample within its chain, after thinning."),
        *(
            column(name, pa.float32(), unit, f"Posterior sample of the {text}.")
            for name, (unit, text) in _POSTERIOR_PARAMETERS.items()
        ),
        column("log_likelihood", pa.float32(), "", "Log likelihood of the sample, relative to that of a perfect fit."),
    ),
)
