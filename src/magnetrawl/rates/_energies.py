"""Read the magnetars' distances, and convert fluences to isotropic energies."""

from pathlib import Path

import numpy as np
import pandas as pd

from magnetrawl.rates._fluences import is_lower_limit
from magnetrawl.tables import name_key, parse_number, read_csv

_CM_PER_KPC = 3.0856775814913673e21
_ALIASES = {"source": "name", "magnetar": "name", "distance": "distance_kpc", "dist": "distance_kpc"}


def _parse_distance(text: str) -> float:
    """Parse a distance, which must be positive and finite."""
    distance = parse_number(text)
    if not 0 < distance < np.inf:
        raise ValueError("should be above 0")
    return distance


def read_distances(path: str | Path = Path(__file__).parent / "distances.csv") -> pd.DataFrame:
    """Read a table of the magnetars' distances.

    Parameters
    ----------
    path
        A CSV file with the columns `name`, `distance_kpc` and optionally `reference`. The default is the table that
        comes with magnetrawl.

    Returns
    -------
    pandas.DataFrame
        The columns `name`, `distance_kpc` and `reference`. A missing reference is replaced by the file's name.
    """
    # `marked_by` are the columns by which the header line is recognized.
    table = read_csv(path, marked_by=("name", "distance_kpc"), aliases=_ALIASES)
    table.refuse_misspelt(("name", "distance_kpc", "reference"))
    columns = {
        "name": table.column("name", required=True).astype("str"),
        "distance_kpc": table.numbers("distance_kpc", _parse_distance, unit="kpc", required=True),
        "reference": table.column("reference").astype("str").fillna(Path(path).name),
    }
    distances = pd.DataFrame(columns)
    if (repeated := distances["name"].map(name_key).duplicated()).any():
        raise table.error(repeated.idxmax(), f"{distances['name'][repeated.idxmax()]} is listed twice")
    return distances.reset_index(drop=True)


def sphere_cm2(distance_kpc: pd.Series) -> pd.Series:
    """Return 4πd² in cm² for distances d in kpc."""
    return 4 * np.pi * (distance_kpc * _CM_PER_KPC) ** 2


def energies(bursts: pd.DataFrame, distances: pd.DataFrame) -> pd.DataFrame:
    """Return each burst's isotropic energy in erg, with its errors and distance. They are null without a distance."""
    # `name_key` is the same for different spellings of a source's name.
    by_name = distances.set_index(distances["name"].map(name_key))
    of_burst = by_name.reindex(bursts["source"].map(name_key)).set_axis(bursts.index)
    area_cm2 = sphere_cm2(of_burst["distance_kpc"])
    energy = area_cm2 * bursts["fluence"]
    columns = {
        "energy": energy,
        "energy_err_plus": area_cm2 * bursts["fluence_err_plus"],
        "energy_err_minus": area_cm2 * bursts["fluence_err_minus"],
        "energy_is_lower_limit": is_lower_limit(bursts).astype("boolean").mask(energy.isna()),
        "distance_kpc": of_burst["distance_kpc"],
        "distance_reference": of_burst["reference"],
    }
    return pd.DataFrame(columns)
