from ._day import triggers_of_day as triggers_of_day
from .counterparts import (
    check_attitudes as check_attitudes,
    choose_counterparts as choose_counterparts,
    count_localized as count_localized,
    images_that_count as images_that_count,
    weigh_peaks as weigh_peaks,
)
from .files import (
    CLOCK_SLACK_S as CLOCK_SLACK_S,
    IS_DETECTOR as IS_DETECTOR,
    LONGEST_OBSERVATION as LONGEST_OBSERVATION,
    SHAPE as SHAPE,
    SIMULATED_OBJECT as SIMULATED_OBJECT,
    Archive as Archive,
    Attitude as Attitude,
    Rates as Rates,
    kind_of as kind_of,
    newest_calibration as newest_calibration,
    read_events as read_events,
    read_scaled_maps as read_scaled_maps,
    read_working as read_working,
    scaled_maps_among as scaled_maps_among,
    with_awaited as with_awaited,
)
from .imaging import (
    MIN_HEASOFT_VERSION as MIN_HEASOFT_VERSION,
    Calibration as Calibration,
    Mask as Mask,
    NativeImager as NativeImager,
    caldb_holds_bat as caldb_holds_bat,
    choose_imager as choose_imager,
    heasoft_imager as heasoft_imager,
    image_triggers as image_triggers,
    read_alignment as read_alignment,
)
from .rates import look_at_rates as look_at_rates, search_rates as search_rates, with_bat_rates as with_bat_rates
