"""The tables of the burst catalog."""

import pyarrow as pa

from magnetrawl.tables._days import INTEGER, REAL, TEXT
from magnetrawl.tables._io import Table, column
from magnetrawl.tables._sources import BURSTS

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
        *BURSTS.columns,
        column("best_model", TEXT, "", "Spectral model with the lowest BIC."),
        *_with_errors("t90", "s", "Time from 5% to 95% of the fluence."),
        *_with_errors("fluence", "erg/cm2", "Energy fluence in 8–200 keV."),
        *(field for model in _MODEL_PARAMETERS for field in _spectral_columns(model)),
    ),
)
