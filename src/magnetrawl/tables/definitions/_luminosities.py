"""The catalog's columns that need a distance."""

from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables._schema import column
from magnetrawl.tables.definitions._days import FLUENCE_BAND, REAL
from magnetrawl.tables.definitions._rates import ENERGY_COLUMNS

_STATISTICS = {
    "median": "Radius of a sphere that gives this blackbody's mean flux over T90 at `distance_kpc`.",
    "err_plus": "Its upper 1σ error, without the distance's.",
    "err_minus": "Its lower one.",
}
_RADII = [
    (radius, statistic, model.name)
    for model in PHOTON_MODELS.values()
    for radius, _ in model.blackbodies
    for statistic in _STATISTICS
]

RADIUS_AT_10_KPC = {f"{radius}_{each}_{model}": f"{radius}_10kpc_{each}_{model}" for radius, each, model in _RADII}
"""For each column of a blackbody's radius, the fit's column that it is scaled from."""

PEAK_FLUX_OF = {
    f"peak_luminosity{timescale}{error}": f"peak_energy_flux{timescale}{error}"
    for timescale in ("", "_4ms")
    for error in ("", "_err_plus", "_err_minus")
}
"""For each column of a peak luminosity, the fit's column that it is scaled from."""

LUMINOSITY_COLUMNS = (
    *ENERGY_COLUMNS,
    column("luminosity", REAL, "erg/s", f"Mean isotropic luminosity in {FLUENCE_BAND}: 90% of `energy` over T90."),
    column("luminosity_err_plus", REAL, "erg/s", "Its upper 1σ error, from those of the fluence and T90."),
    column("luminosity_err_minus", REAL, "erg/s", "Its lower one."),
    *(column(name, REAL, "erg/s", f"`{flux}` as an isotropic luminosity.") for name, flux in PEAK_FLUX_OF.items()),
    *(column(f"{radius}_{each}_{model}", REAL, "km", _STATISTICS[each]) for radius, each, model in _RADII),
)
