from ._day import triggers_of_day as triggers_of_day
from .counterparts import (
    add_peak_probabilities as add_peak_probabilities,
    check_attitudes as check_attitudes,
    choose_counterparts as choose_counterparts,
    count_localized as count_localized,
    select_images as select_images,
)
from .files import (
    CLOCK_MARGIN_S as CLOCK_MARGIN_S,
    IS_DETECTOR as IS_DETECTOR,
    LONGEST_OBSERVATION as LONGEST_OBSERVATION,
    SHAPE as SHAPE,
    SIMULATED_OBJECT as SIMULATED_OBJECT,
    Archive as Archive,
    Attitude as Attitude,
    Rates as Rates,
    kind_of as kind_of,
    mark_pending_data as mark_pending_data,
    newest_calibration as newest_calibration,
    read_events as read_events,
    read_scaled_maps as read_scaled_maps,
    read_working_detectors as read_working_detectors,
    scaled_maps_among as scaled_maps_among,
)
from .imaging import (
    MIN_HEASOFT_VERSION as MIN_HEASOFT_VERSION,
    Calibration as Calibration,
    Mask as Mask,
    NativeImager as NativeImager,
    caldb_has_bat as caldb_has_bat,
    choose_imager as choose_imager,
    heasoft_imager as heasoft_imager,
    image_triggers as image_triggers,
    read_alignment as read_alignment,
)
from .rates import (
    search_rates as search_rates,
    search_rates_in_windows as search_rates_in_windows,
    with_bat_rates as with_bat_rates,
)
