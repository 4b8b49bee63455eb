"""The catalog's columns that depend on the source's distance: energies, luminosities and blackbody radii."""

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables._schema import column
from magnetrawl.tables.definitions._days import FLUENCE_BAND, REAL
from magnetrawl.tables.definitions._model_words import model_in_words, quantity_in_words
from magnetrawl.tables.definitions._rates import ENERGY_COLUMNS

_STATISTICS = {
    "median": "Posterior median of {}, for a sphere at `distance_kpc`, from the mean flux during T90.",
    "err_plus": "Upper 1σ error of {}, without the error of the distance.",
    "err_minus": "Lower 1σ error of {}, without the error of the distance.",
}
_RADII = [
    (radius, statistic, model.name)
    for model in PHOTON_MODELS.values()
    for radius, _ in model.blackbodies
    for statistic in _STATISTICS
]

RADIUS_AT_10_KPC = {f"{radius}_{each}_{model}": f"{radius}_10kpc_{each}_{model}" for radius, each, model in _RADII}
"""For each column of a blackbody radius at the source's distance, the column at 10 kpc from which it is scaled."""

PEAK_FLUX_OF = {
    f"peak_luminosity{timescale}{error}": f"peak_energy_flux{timescale}{error}"
    for timescale in ("", "_4ms")
    for error in ("", "_err_plus", "_err_minus")
}
"""For each column of a peak luminosity, the column of the peak energy flux from which it is computed."""


def _peak_luminosity(name: str, flux: str) -> pa.Field:
    """Define a peak luminosity, or one of its errors, which is computed from the column `flux`."""
    luminosity, _, side = name.partition("_err_")
    if not side:
        return column(name, REAL, "erg/s", f"Isotropic peak luminosity, from `{flux}` and `distance_kpc`.")
    which = "Upper" if side == "plus" else "Lower"
    return column(name, REAL, "erg/s", f"{which} 1σ error of `{luminosity}`, without the error of the distance.")


LUMINOSITY_COLUMNS = (
    *ENERGY_COLUMNS,
    column(
        "luminosity",
        REAL,
        "erg/s",
        f"Mean isotropic luminosity in {FLUENCE_BAND}, equal to 90% of `energy` divided by T90.",
    ),
    column(
        "luminosity_err_plus",
        REAL,
        "erg/s",
        "Upper 1σ error of `luminosity`, from the errors of the fluence and T90 but not that of the distance.",
    ),
    column(
        "luminosity_err_minus",
        REAL,
        "erg/s",
        "Lower 1σ error of `luminosity`, from the errors of the fluence and T90 but not that of the distance.",
    ),
    *(_peak_luminosity(name, flux) for name, flux in PEAK_FLUX_OF.items()),
    *(
        column(
            f"{radius}_{each}_{model}",
            REAL,
            "km",
            _STATISTICS[each].format(f"{quantity_in_words(radius)} in {model_in_words(model)}"),
        )
        for radius, each, model in _RADII
    ),
)
