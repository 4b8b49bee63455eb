"""Choose the on-board triggers of GBM that may be magnetar bursts, to decide which data to download.

The cuts are loose, because the catalog's positions are poor and its classes are sometimes wrong.

An on-board trigger is one that GBM's flight software found. The catalog's class SGR (soft gamma repeater) means a
magnetar burst. Triggers of some other classes are kept too, if they are short and point near a magnetar, or if their
position is very close to one.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import TriggerChoice
from magnetrawl.sky import directions_of, nearest


def possible_magnetar_triggers(
    catalog: pd.DataFrame, magnetars: pd.DataFrame, settings: TriggerChoice, *, any_sgr: bool
) -> pd.Series:
    """Mark the entries of GBM's trigger catalog that may be bursts of the given magnetars.

    Parameters
    ----------
    catalog
        The catalog, as `read_gbm_catalog` returns it.
    magnetars
        A table of the magnetars, with `ra` and `dec` in degrees.
    settings
        The config section `trigger_choice`.
    any_sgr
        Whether to mark every trigger of class SGR, wherever it lies, since it may come from an unknown magnetar.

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

    # `sgr_radii` and `other_radii` are the largest offsets from a magnetar, in units of the total error radius.
    is_possible_sgr = any_sgr | ~has_position | (offset_deg <= settings.sgr_radii * radius_deg)
    is_short = catalog["duration"] <= settings.other_max_timescale_s
    # A position more precise than `precise_deg` counts only if it lies within that angle of a magnetar.
    is_roughly_localized = error_deg.between(settings.precise_deg, settings.other_max_error_deg)
    is_possible_other = is_short & is_roughly_localized & (offset_deg <= settings.other_radii * radius_deg)
    is_possible_other |= offset_deg <= settings.precise_deg
    classes = catalog["classification"]
    return (classes.isin(["SGR"]) & is_possible_sgr) | (classes.isin(settings.other_classes) & is_possible_other)
