"""Run all steps of the association in order, from the clustered bursts to the finished tables (paper Sec. 4.5).

The association finds the known source of each subcluster, which is a group of bursts that probably share a source. An
anchor is a burst with an arcminute position from Swift. An override is an association that the user sets by hand. A run
on one source is one whose config gives a `source`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from magnetrawl.config import Association, NamedSource, Outbursts, SourceProbability, Systematics
from magnetrawl.sky import SkyMap, total_area90_deg2
from magnetrawl.sources.association._association import associate
from magnetrawl.sources.association._high_activity import high_activity_periods
from magnetrawl.sources.association._one_source import with_source_bursts
from magnetrawl.sources.association._summary import burst_counts, bursts_per_magnetar
from magnetrawl.sources.association._systematics import fit_systematics
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import Locator, with_anchors
from magnetrawl.tables import SYSTEMATICS


class AssociationTables(NamedTuple):
    """The rows of every table that the association writes."""

    bursts: pd.DataFrame
    subclusters: pd.DataFrame
    overrides: pd.DataFrame
    systematics: list[dict[str, Any]]
    """One row, with the model of GBM's systematic error that was used."""
    bursts_per_magnetar: pd.DataFrame
    high_activity_periods: pd.DataFrame
    burst_counts: pd.DataFrame


def associate_run(
    selected: pd.DataFrame,
    triggers: pd.DataFrame,
    counterparts: pd.DataFrame,
    known: KnownSources,
    settings: Association,
    *,
    systematics: Systematics,
    outbursts: Outbursts,
    window_days: float,
    min_psource: float,
    match_radius_arcmin: float,
    overrides: pd.DataFrame | None,
    one_source: tuple[NamedSource, SourceProbability] | None,
    source_detections: pd.DataFrame | None,
    skymap_of: Callable[[str], SkyMap] | None,
    save_map: Callable[[int, SkyMap], None],
) -> AssociationTables:
    """Find a run's anchors, fit GBM's systematic error to them, name the sources, and count their bursts.

    Parameters
    ----------
    selected
        The table `SELECTED`, of the clustered magnetar-like bursts.
    triggers
        The table `TRIGGERS`.
    counterparts
        The table `COUNTERPARTS`, of the sources found in BAT images.
    known
        The known sources.
    settings, systematics, outbursts
        The config sections `association`, `systematics` and `outbursts`.
    window_days
        The clustering's time window. A subcluster's source counts as active for this long before and after its bursts.
    min_psource, match_radius_arcmin
        A peak in a BAT image is an anchor if its probability of being real is above `min_psource`. It matches a known
        source within `match_radius_arcmin` plus its own error radius.
    overrides
        The user's own associations, as `read_overrides` returns them, or None.
    one_source
        In a run on one source, that source and the config section `source_probability`. Otherwise None.
    source_detections
        In a run on one source, the table `SOURCE_DETECTIONS`. Otherwise None.
    skymap_of
        Returns the sky map for a trigger's id. None in a run without sky maps.
    save_map
        Called with the number and the combined sky map of each subcluster.

    Returns
    -------
    AssociationTables
        The tables, ready to be written.
    """
    bursts = selected
    if one_source:
        assert source_detections is not None, "a run on one source has detections toward it"
        bursts = with_source_bursts(bursts, triggers, source_detections, one_source[1].min_probability)
    bursts = with_anchors(
        bursts, counterparts, known, settings, min_psource=min_psource, match_radius_arcmin=match_radius_arcmin
    )
    fitted, n_anchors = fit_systematics(bursts, systematics)
    bursts, subclusters, override_report = associate(
        bursts,
        known,
        Locator(fitted, skymap_of),
        settings,
        window_days=window_days,
        outbursts=outbursts,
        overrides=overrides,
        triggers=triggers,
        one_source=one_source,
        save_map=save_map,
    )
    # A burst's total 90% area combines its statistical and systematic errors. It uses the configured systematic error,
    # not the fitted one.
    total_deg2 = total_area90_deg2(bursts["area90_deg2"].to_numpy(float), systematics.single_burst_components)
    return AssociationTables(
        # `anchor_probability`, that an anchor's position is real, is now part of `membership_probability`.
        bursts=bursts.assign(area90_total_deg2=total_deg2).drop(columns="anchor_probability"),
        subclusters=subclusters,
        overrides=override_report,
        systematics=[fitted.model_dump(include=set(SYSTEMATICS.names)) | {"n_anchors": n_anchors}],
        bursts_per_magnetar=bursts_per_magnetar(bursts, known.magnetars),
        high_activity_periods=high_activity_periods(triggers, subclusters, outbursts),
        burst_counts=burst_counts(bursts, settings.min_sgr3_pastro),
    )
