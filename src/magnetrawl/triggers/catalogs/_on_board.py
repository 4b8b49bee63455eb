"""Which of GBM's on-board triggers may be a magnetar's, given the catalog's poor positions and wrong classes."""

import numpy as np
import pandas as pd

from magnetrawl.config import TriggerChoice
from magnetrawl.sky import directions_of, nearest


def possible_magnetar_triggers(
    catalog: pd.DataFrame, magnetars: pd.DataFrame, settings: TriggerChoice, *, any_sgr: bool
) -> pd.Series:
    """Mark the entries of GBM's trigger catalog that may be bursts of some magnetars.

    Parameters
    ----------
    catalog
        As `read_gbm_catalog` gives it.
    magnetars
        Their `ra` and `dec` in degrees.
    settings
        The section `trigger_choice`.
    any_sgr
        Whether every trigger of class SGR counts, wherever it lies. It may then be from an unknown magnetar.

    Returns
    -------
    pandas.Series
        True for each such row of the catalog.
    """
    ra_deg, dec_deg, error_deg = (catalog[f"catalog_{name}"] for name in ("ra", "dec", "error_deg"))
    # The catalog writes 0, 0 for a trigger that was never localized.
    has_position = ra_deg.notna() & dec_deg.notna() & ((ra_deg != 0) | (dec_deg != 0))
    offset_deg = pd.Series(np.inf, catalog.index)
    directions = directions_of(catalog[has_position], "catalog_ra", "catalog_dec")
    offset_deg[has_position] = nearest(directions, directions_of(magnetars))[1]
    radius_deg = np.hypot(error_deg.fillna(0), settings.systematic_deg)

    sgr_may_be = any_sgr | ~has_position | (offset_deg <= settings.sgr_radii * radius_deg)
    is_short = catalog["duration"] <= settings.other_max_timescale_s
    is_roughly_placed = error_deg.between(settings.precise_deg, settings.other_max_error_deg)
    other_may_be = is_short & is_roughly_placed & (offset_deg <= settings.other_radii * radius_deg)
    other_may_be |= offset_deg <= settings.precise_deg
    classes = catalog["classification"]
    return (classes.isin(["SGR"]) & sgr_may_be) | (classes.isin(settings.other_classes) & other_may_be)
