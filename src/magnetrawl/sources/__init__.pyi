from .association import (
    associate as associate,
    burst_counts as burst_counts,
    bursts_per_magnetar as bursts_per_magnetar,
    busy_periods as busy_periods,
    fit_systematics as fit_systematics,
    magnetars_beside as magnetars_beside,
    read_overrides as read_overrides,
    with_source_bursts as with_source_bursts,
)
from .candidates import find_candidates as find_candidates
from .clustering import cluster as cluster
from .known import (
    KnownSources as KnownSources,
    MagnetarNames as MagnetarNames,
    read_ephemerides as read_ephemerides,
    read_magnetars as read_magnetars,
    read_par_file as read_par_file,
    resolve_source as resolve_source,
    source_caveat as source_caveat,
    with_source as with_source,
)
from .positions import Locator as Locator, Region as Region, log_density as log_density, with_anchors as with_anchors
from .selection import passed_cuts as passed_cuts, select_magnetar_like as select_magnetar_like
