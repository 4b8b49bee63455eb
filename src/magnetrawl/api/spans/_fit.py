"""Fitting one trigger."""

import pandas as pd
from astropy.coordinates import SkyCoord

from magnetrawl.api.burst import Burst, BurstFit, StoredData
from magnetrawl.api.common import Settings, icrs_deg, with_changes
from magnetrawl.api.spans._localize import Localization, localize
from magnetrawl.api.spans._triggers import Trigger, check_trigger
from magnetrawl.catalog import own_positions
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.records import CompactCutout, fit_requests


def _source(trigger: Trigger, position: SkyCoord | Localization, config: Config) -> pd.DataFrame:
    """The position as the table that `fit_requests` takes."""
    if not isinstance(position, Localization):
        return pd.DataFrame([icrs_deg(position)], [trigger.trigger_id], ["ra", "dec"])
    if position.trigger_id != trigger.trigger_id:
        raise InputError("position", f"is the localization of {position.trigger_id}, not of {trigger.trigger_id}")
    return own_positions(position.table, config.systematics)


def fit_burst(
    trigger: Trigger, position: SkyCoord | Localization | None = None, *, settings: Settings = None
) -> BurstFit:
    """Fit every photon model to a burst, and measure its fluence and T90.

    Parameters
    ----------
    trigger
        One trigger of `search_span` or of a run.
    position
        A `SkyCoord` is taken as exact. With the trigger's `Localization`, the burst is fitted at its own position, and
        the statistical and systematic errors of that go into the fit's. Without a position it is localized first.
    settings
        Changes keys of those with which the trigger was found, as `{"spectra": {"sampler": "pymc"}}` does.

    Returns
    -------
    BurstFit

    Raises
    ------
    InputError
        If the Earth hid an exact position, or nearly all of the burst's own error region.
    """
    check_trigger(trigger)
    config = with_changes(trigger._origin.config, settings)
    source = _source(trigger, localize(trigger, settings=settings) if position is None else position, config)
    # There is no selection here, so any neighbour that passed the vetoes may get a fit of its own.
    detections = trigger._origin.detections
    ((_, request),) = fit_requests(detections, source, detections.loc[detections["veto"].isna(), "trigger_id"])
    return Burst(StoredData(CompactCutout(trigger._cutout), request, bool(trigger._row["saturated"])), config).fit()
