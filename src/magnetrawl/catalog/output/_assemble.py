"""Join the table of bursts with the table of their fits, to make the catalog.

Saturation means that GBM's event rate exceeded what its telemetry can transmit, so that events were lost.
"""

import pandas as pd

from magnetrawl.catalog.measurements import SATURATED
from magnetrawl.tables import looked_up

_IMPORTED = "no fit: an imported trigger has no photons"
"""The note of a burst without a row among the fits. Its trigger was imported from a list, so no events are stored."""


def with_saturation(fits: pd.DataFrame) -> pd.DataFrame:
    """Combine each fit's flag of telemetry saturation with that of its trigger.

    A fit detects saturation from individual events. If only binned counts were stored at the burst's peak, the
    search's flag for the trigger is used instead.

    Parameters
    ----------
    fits
        The columns of each burst's fit, and its trigger's `saturated`.

    Returns
    -------
    pandas.DataFrame
        The same table, with `saturated`, `fluence_is_lower_limit` and `fit_note` updated.
    """
    fit_flag, trigger_flag = (fits[name].astype("boolean") for name in ("window_is_saturated", "saturated"))
    # Where a fit found saturation itself, it has already marked its fluence as a lower limit.
    is_limit = (fit_flag.isna() & trigger_flag).fillna(False).astype(bool) & fits["fluence"].notna()
    notes = fits["fit_note"].astype("str")
    return fits.assign(
        saturated=fit_flag.fillna(trigger_flag),
        fluence_is_lower_limit=fits["fluence_is_lower_limit"].mask(is_limit, True),
        fit_note=notes.mask(is_limit, (notes + "; ").fillna("") + SATURATED),
    )


def assemble(bursts: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """Join each burst with the columns of its fit, or with a note that says why it has no fit.

    Parameters
    ----------
    bursts
        The table `BURSTS`. Its index becomes the column `catalog_index`.
    fits
        The fits of all days, as the table `FITS`.

    Returns
    -------
    pandas.DataFrame
        One row per burst.
    """
    catalog = with_saturation(bursts.join(looked_up(fits, bursts["trigger_id"])).reset_index(names="catalog_index"))
    return catalog.assign(fit_note=catalog["fit_note"].where(catalog["trigger_id"].isin(fits["trigger_id"]), _IMPORTED))
