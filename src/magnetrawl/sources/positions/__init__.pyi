from ._anchors import with_anchors as with_anchors
from ._earth import is_occulted_by_earth as is_occulted_by_earth
from ._regions import Locator as Locator, Region as Region, offset_log_density as offset_log_density
from ._sun import (
    SUN as SUN,
    nearest_consistent_magnetars as nearest_consistent_magnetars,
    sun_bayes_factors as sun_bayes_factors,
    sun_consistency as sun_consistency,
    sun_directions as sun_directions,
)
