"""Find the anchors: bursts that Swift's BAT or XRT localized to arcminutes (paper Sec. 4.5).

An anchor's position comes from a BAT image of this run, or else from a Swift position quoted in GBM's trigger catalog.

A counterpart is the peak in a BAT image that shows a burst, and p_src (`psource`) is the probability that the peak is
real. An anchor identifies the source of its subcluster, which is a group of bursts that probably share a source.
"""

import logging

import pandas as pd

from magnetrawl.config import Association
from magnetrawl.sky import directions_of
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions._earth import is_occulted_by_earth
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
"""The columns that are copied from the table of counterparts, and their names in the table of bursts."""
_SWIFT_POSITION = r"swift\W*(?:bat|xrt)"
"""Matches the values of `position_from` with which GBM's trigger catalog credits a position to Swift's BAT or XRT."""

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
    """Add to each burst its BAT counterpart and, if it has one, its precise position from Swift.

    Parameters
    ----------
    bursts
        The selected bursts, with their matches in GBM's trigger catalog.
    counterparts
        The table `COUNTERPARTS`, of the sources found in BAT images.
    known
        The known sources, to which the precise positions are matched.
    settings
        The config section `association`.
    min_psource
        A BAT counterpart is an anchor if its p_src is above this value.
    match_radius_arcmin
        A position matches a known source within this angle plus the position's own error radius.

    Returns
    -------
    pandas.DataFrame
        The bursts with the counterpart's columns, `loc_source`, `anchor_ra`, `anchor_dec`, `anchor_source` and
        `anchor_probability`. The `anchor_` columns are null for a burst that is not an anchor. An anchor that matches a
        known source gets that source's position.
    """
    bat_columns = counterparts.reindex(columns=["trigger_id", *_FROM_COUNTERPARTS]).rename(columns=_FROM_COUNTERPARTS)
    bursts = bursts.join(looked_up(bat_columns, bursts["trigger_id"]))
    # If Swift's attitude is in doubt, the image position may be shifted. As an anchor it would wrongly take the
    # magnetar's name away from the burst and from its whole subcluster.
    by_image = (bursts["psource"] > min_psource) & ~bursts["bat_attitude"].isin(DOUBTFUL_ATTITUDES)
    by_catalog = bursts["position_from"].astype("str").str.contains(_SWIFT_POSITION, case=False, na=False)
    by_catalog &= ~(bursts["catalog_error_deg"] > settings.max_anchor_error_deg)

    def image_or_catalog(image: str, catalog: str) -> pd.Series:
        return bursts[image].where(by_image, bursts[catalog].where(by_catalog))

    anchors = pd.DataFrame(
        {"ra": image_or_catalog("bat_ra", "catalog_ra"), "dec": image_or_catalog("bat_dec", "catalog_dec")}
    ).dropna()
    # Swift may see a source that the Earth hides from Fermi. Such a burst cannot have caused this GBM trigger.
    anchors = anchors[~is_occulted_by_earth(bursts.loc[anchors.index], directions_of(anchors))]
    radius_deg = (
        match_radius_arcmin / 60 + image_or_catalog("bat_error_radius", "catalog_error_deg").fillna(0)[anchors.index]
    )
    sources = known.identify(directions_of(anchors), radius_deg.to_numpy()).set_axis(anchors.index)
    # GBM's catalog has typing errors, so a catalog position is trusted only if it matches a known source.
    for row in anchors.index[(is_unconfirmed := sources["name"].isna() & ~by_image[anchors.index])]:
        log.warning(
            "%s has a Swift position at no known source, so it is not used as an anchor", bursts["gbm_catalog"][row]
        )
    anchors, sources = anchors[~is_unconfirmed], sources[~is_unconfirmed]
    return bursts.assign(
        # The origin of the position: "BAT" for an image of this run, or else the one that GBM's catalog credits.
        loc_source=bursts["position_from"].mask(by_image, "BAT"),
        anchor_ra=sources["ra"].fillna(anchors["ra"]),
        anchor_dec=sources["dec"].fillna(anchors["dec"]),
        anchor_source=sources["name"],
        # The probability that the anchor's position is real, which is taken to be 1 for one from the catalog.
        anchor_probability=bursts["psource"].where(by_image, 1)[anchors.index],
    )
