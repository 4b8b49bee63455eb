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
    in_time_bins as in_time_bins,
    whole_groups as whole_groups,
)
from ._detectors import (
    Choice as Choice,
    choose_detectors as choose_detectors,
    facing_detectors as facing_detectors,
    groups_of as groups_of,
    illuminated_detectors as illuminated_detectors,
    rough_photons as rough_photons,
    with_data as with_data,
)
from ._gaps import (
    bridged as bridged,
    covered_s as covered_s,
    dropout_s as dropout_s,
    good_times as good_times,
    while_watched as while_watched,
)
from ._light_curve import (
    DURATIONS as DURATIONS,
    FLUENCES as FLUENCES,
    LightCurve as LightCurve,
    deconvolve as deconvolve,
    errors_of as errors_of,
    fluence_errors_over_models as fluence_errors_over_models,
    measure as measure,
    with_scaled_fluences as with_scaled_fluences,
)
