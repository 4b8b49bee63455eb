from ._anchors import with_anchors as with_anchors
from ._earth import is_hidden as is_hidden
from ._regions import Locator as Locator, Region as Region, offset_log_density as offset_log_density
from ._sun import (
    SUN as SUN,
    fit_of_sun as fit_of_sun,
    magnetars_in_reach as magnetars_in_reach,
    sun_bayes_factors as sun_bayes_factors,
    sun_directions as sun_directions,
)
