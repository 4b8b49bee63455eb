from ._count_curve import (
    CountCurve as CountCurve,
    count_curve as count_curve,
    curve_in_band as curve_in_band,
    excess_sigma as excess_sigma,
    matched_curve as matched_curve,
)
from ._counts import (
    MIN_BIN_S as MIN_BIN_S,
    BinnedCounts as BinnedCounts,
    groups_with_background as groups_with_background,
    in_time_bins as in_time_bins,
)
from ._detectors import (
    DetectorChoice as DetectorChoice,
    choose_detectors as choose_detectors,
    detectors_with_data as detectors_with_data,
    facing_detectors as facing_detectors,
    groups_of as groups_of,
    illuminated_detectors as illuminated_detectors,
    rough_photons as rough_photons,
)
from ._gaps import (
    bridged as bridged,
    covered_s as covered_s,
    dropout_s as dropout_s,
    good_times as good_times,
    while_observed as while_observed,
)
from ._light_curve import (
    DURATIONS as DURATIONS,
    FLUENCES as FLUENCES,
    LightCurve as LightCurve,
    deconvolve as deconvolve,
    errors_of as errors_of,
    fluence_errors_over_models as fluence_errors_over_models,
    fluences_and_durations as fluences_and_durations,
    with_error_names as with_error_names,
    with_scaled_fluences as with_scaled_fluences,
)
