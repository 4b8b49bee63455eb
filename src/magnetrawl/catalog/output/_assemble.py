"""Joining the bursts and their fits."""

import pandas as pd

from magnetrawl.catalog.measurements import SATURATED
from magnetrawl.tables import looked_up

_IMPORTED = "no fit: an imported trigger has no photons"


def with_saturation(fits: pd.DataFrame) -> pd.DataFrame:
    """Join what the fits and their triggers say of saturation.

    A fit judges by the single events. Where its cut-out has only binned counts, the trigger's flag decides.

    Parameters
    ----------
    fits
        The columns of each burst's fit, and its trigger's `saturated`.

    Returns
    -------
    pandas.DataFrame
        The same, with `saturated`, `fluence_is_lower_limit` and `fit_note` brought up to date.
    """
    of_fit, of_trigger = (fits[name].astype("boolean") for name in ("window_is_saturated", "saturated"))
    is_limit = (of_fit.isna() & of_trigger).fillna(False).astype(bool) & fits["fluence"].notna()
    notes = fits["fit_note"].astype("str")
    return fits.assign(
        saturated=of_fit.fillna(of_trigger),
        fluence_is_lower_limit=fits["fluence_is_lower_limit"].mask(is_limit, True),
        fit_note=notes.mask(is_limit, (notes + "; ").fillna("") + SATURATED),
    )


def assemble(bursts: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """One row per burst, numbered, with the columns of its fit or the reason that it has none."""
    catalog = with_saturation(bursts.join(looked_up(fits, bursts["trigger_id"])).reset_index(names="catalog_index"))
    return catalog.assign(fit_note=catalog["fit_note"].where(catalog["trigger_id"].isin(fits["trigger_id"]), _IMPORTED))
