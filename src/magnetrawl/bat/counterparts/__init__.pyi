from ._astrometry import check_attitudes as check_attitudes
from ._counterparts import (
    add_peak_probabilities as add_peak_probabilities,
    choose_counterparts as choose_counterparts,
    count_localized as count_localized,
    select_images as select_images,
)
