"""The function `fit_burst`, which fits one trigger as the catalog does (paper Sec. 6.1).

The fit uses the trigger's cut-out, the events stored around it, and a fit request, which gives the source's position,
Fermi's attitude and the times of the neighbouring triggers.
"""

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
    """Return the position to fit at, with its error if it has one, as the one-row table that `fit_requests` takes."""
    if not isinstance(position, Localization):
        return pd.DataFrame([icrs_deg(position)], [trigger.trigger_id], ["ra", "dec"])
    if position.trigger_id != trigger.trigger_id:
        raise InputError("position", f"is the localization of {position.trigger_id}, not of {trigger.trigger_id}")
    return own_positions(position.table, config.systematics)


def fit_burst(
    trigger: Trigger, position: SkyCoord | Localization | None = None, *, settings: Settings = None
) -> BurstFit:
    """Fit every photon model to a trigger, and measure its fluence, peak flux and durations.

    To choose the interval, the detectors or the models, use `Burst.fit`.

    Parameters
    ----------
    trigger
        One trigger from `search_span` or `Results.trigger`.
    position
        A `SkyCoord`, which is taken as exact, or the trigger's `Localization`. With a `Localization`, the burst is
        fitted at its own position, and the statistical and systematic errors of that position are included in the fit's
        errors. By default the trigger is localized first.
    settings
        Changes to the settings with which the trigger was found, by config section, such as `{"spectra": {"sampler":
        "pymc"}}`. The other keys keep their values.

    Returns
    -------
    BurstFit
        The parameters of each model, and the measurements made with the best one.

    Raises
    ------
    InputError
        If an argument cannot be used, or the Earth hid the exact position or nearly all of the localization's error
        region.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> from astropy.coordinates import SkyCoord
    >>> run = mt.open_results("results/demo")
    >>> magnetar = run.source(run.catalog["association"][0])
    >>> trigger = run.trigger(run.catalog["trigger_id"][0])
    >>> fit = mt.fit_burst(trigger, SkyCoord(magnetar.ra_deg, magnetar.dec_deg, unit="deg"))
    >>> sorted(fit.models.index)
    ['band', 'bb', 'bb2', 'compt', 'ottb', 'pl']
    """
    check_trigger(trigger)
    config = with_changes(trigger._origin.config, settings)
    source = _source(trigger, localize(trigger, settings=settings) if position is None else position, config)
    # The fit interval stops short of neighbouring bursts. Without a catalog to say which triggers are bursts, every
    # nearby trigger that passed the vetoes counts as one.
    detections = trigger._origin.detections
    ((_, request),) = fit_requests(detections, source, detections.loc[detections["veto"].isna(), "trigger_id"])
    # `saturated` is the search's flag for a trigger so bright that GBM's telemetry may have lost events.
    return Burst(StoredData(CompactCutout(trigger._cutout), request, bool(trigger._row["saturated"])), config).fit()
