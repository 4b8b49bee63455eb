"""Joining the bursts and their fits."""

import pandas as pd

from magnetrawl.tables import looked_up

_IMPORTED = "no fit: an imported trigger has no photons"
_SATURATED = "it saturated the telemetry, so the fluence is a lower limit"


def with_saturation(fits: pd.DataFrame) -> pd.DataFrame:
    """Mark the fluences of saturated bursts as lower limits. The fit cannot see the counts that were lost.

    Parameters
    ----------
    fits
        The columns of each burst's fit, and its trigger's `saturated`.

    Returns
    -------
    pandas.DataFrame
        The same, with `fluence_is_lower_limit` and `fit_note` brought up to date.
    """
    is_limit = fits["saturated"].astype("boolean").fillna(False).astype(bool) & fits["fluence"].notna()
    notes = fits["fit_note"].astype("str")
    return fits.assign(
        fluence_is_lower_limit=fits["fluence_is_lower_limit"].mask(is_limit, True),
        fit_note=notes.mask(is_limit, (notes + "; ").fillna("") + _SATURATED),
    )


def assemble(bursts: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """One row per burst, numbered, with the columns of its fit or the reason that it has none."""
    catalog = with_saturation(bursts.join(looked_up(fits, bursts["trigger_id"])).reset_index(names="catalog_index"))
    return catalog.assign(fit_note=catalog["fit_note"].where(catalog["trigger_id"].isin(fits["trigger_id"]), _IMPORTED))
