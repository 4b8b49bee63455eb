"""Add to the catalog the quantities that need a distance: energies, luminosities and blackbody radii."""

import pandas as pd

from magnetrawl.rates._energies import energies, sphere_cm2
from magnetrawl.spectra import RADIUS_DISTANCE_KPC
from magnetrawl.tables import PEAK_FLUX_OF, RADIUS_AT_10_KPC

_FRACTION_IN_T90 = 0.9
"""The fraction of a burst's energy that arrives within T90. The luminosity is the mean over that time."""


def with_luminosities(catalog: pd.DataFrame, distances: pd.DataFrame) -> pd.DataFrame:
    """Add each burst's isotropic energy, its luminosities and the radii of its fitted blackbodies.

    Parameters
    ----------
    catalog
        The bursts with their spectral fits and their `association`.
    distances
        The magnetars' distances, as `read_distances` returns them.

    Returns
    -------
    pandas.DataFrame
        The catalog with the added columns. They are null for a burst whose source has no known distance.
    """
    added = energies(catalog.assign(source=catalog["association"]), distances)
    added["luminosity"] = _FRACTION_IN_T90 * added["energy"] / catalog["t90"]
    # The luminosity is inversely proportional to T90, so its upper error takes T90's lower error, and vice versa.
    for name, opposite in (("err_plus", "err_minus"), ("err_minus", "err_plus")):
        variance = (catalog[f"fluence_{name}"] / catalog["fluence"]) ** 2
        variance += (catalog[f"t90_{opposite}"] / catalog["t90"]) ** 2
        added[f"luminosity_{name}"] = added["luminosity"] * variance**0.5
    # Fits of an earlier release lack the peak fluxes and the radii.
    fitted = catalog.reindex(columns=[*PEAK_FLUX_OF.values(), *RADIUS_AT_10_KPC.values()])
    # The two mappings give, for each new column, the fit's column from which it is computed.
    for name, flux in PEAK_FLUX_OF.items():
        added[name] = fitted[flux] * sphere_cm2(added["distance_kpc"])
    for name, at_10_kpc in RADIUS_AT_10_KPC.items():
        added[name] = fitted[at_10_kpc] * added["distance_kpc"] / RADIUS_DISTANCE_KPC
    return catalog.assign(**added)
