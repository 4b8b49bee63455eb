from .association import (
    associate as associate,
    associate_run as associate_run,
    burst_counts as burst_counts,
    bursts_per_magnetar as bursts_per_magnetar,
    fit_systematics as fit_systematics,
    high_activity_periods as high_activity_periods,
    nearby_magnetars as nearby_magnetars,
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
from .positions import (
    Locator as Locator,
    Region as Region,
    offset_log_density as offset_log_density,
    with_anchors as with_anchors,
)
from .selection import passed_cuts as passed_cuts, select_magnetar_like as select_magnetar_like
