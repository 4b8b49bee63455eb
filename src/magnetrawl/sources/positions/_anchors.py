"""Anchors: bursts that BAT or XRT placed to arcminutes (paper Sec. 4.5)."""

import logging

import pandas as pd

from magnetrawl.config import Association
from magnetrawl.sky import directions_of
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions._earth import is_hidden
from magnetrawl.tables import DOUBTFUL_ATTITUDES, looked_up

_FROM_COUNTERPARTS = {
    "ra": "bat_ra",
    "dec": "bat_dec",
    "snr": "bat_image_snr",
    "offset_deg": "bat_ang_offset",
    "exposure_s": "bat_exposure",
    "error_radius_deg": "bat_error_radius",
    "psource": "psource",
    "attitude_check": "bat_attitude",
    "attitude_note": "bat_attitude_note",
}
_SWIFT_POSITION = r"swift\W*(?:bat|xrt)"

log = logging.getLogger(__name__)


def with_anchors(
    bursts: pd.DataFrame,
    counterparts: pd.DataFrame,
    known: KnownSources,
    settings: Association,
    *,
    min_psource: float,
    match_radius_arcmin: float,
) -> pd.DataFrame:
    """Add the BAT counterpart's columns, `loc_source`, and the `anchor_` position, probability and known source."""
    found = counterparts.reindex(columns=["trigger_id", *_FROM_COUNTERPARTS]).rename(columns=_FROM_COUNTERPARTS)
    bursts = bursts.join(looked_up(found, bursts["trigger_id"]))
    # A displaced position would take a magnetar's name from its burst, and from the burst's whole subcluster.
    by_image = (bursts["psource"] > min_psource) & ~bursts["bat_attitude"].isin(DOUBTFUL_ATTITUDES)
    by_catalog = bursts["position_from"].astype("str").str.contains(_SWIFT_POSITION, case=False, na=False)
    by_catalog &= ~(bursts["catalog_error_deg"] > settings.max_anchor_error_deg)

    def either(image: str, catalog: str) -> pd.Series:
        return bursts[image].where(by_image, bursts[catalog].where(by_catalog))

    anchors = pd.DataFrame({"ra": either("bat_ra", "catalog_ra"), "dec": either("bat_dec", "catalog_dec")}).dropna()
    # Swift may see a source that Fermi cannot. Its burst is then not this trigger.
    anchors = anchors[~is_hidden(bursts.loc[anchors.index], directions_of(anchors))]
    radius_deg = match_radius_arcmin / 60 + either("bat_error_radius", "catalog_error_deg").fillna(0)[anchors.index]
    sources = known.identify(directions_of(anchors), radius_deg.to_numpy()).set_axis(anchors.index)
    # The catalog has slips of the pen, so there a position that matches nothing is not believed.
    for row in anchors.index[(slipped := sources["name"].isna() & ~by_image[anchors.index])]:
        log.warning("%s has a Swift position at no known source, and is no anchor", bursts["gbm_catalog"][row])
    anchors, sources = anchors[~slipped], sources[~slipped]
    return bursts.assign(
        loc_source=bursts["position_from"].mask(by_image, "BAT"),
        anchor_ra=sources["ra"].fillna(anchors["ra"]),
        anchor_dec=sources["dec"].fillna(anchors["dec"]),
        anchor_source=sources["name"],
        anchor_probability=bursts["psource"].where(by_image, 1)[anchors.index],
    )
