from ._astrometry import check_attitudes as check_attitudes
from ._counterparts import (
    choose_counterparts as choose_counterparts,
    count_localized as count_localized,
    images_that_count as images_that_count,
    weigh_peaks as weigh_peaks,
)
