from ._calibration import gaussian_sigma as gaussian_sigma
from ._drift import local_mean_and_deviation as local_mean_and_deviation
from ._series_filter import (
    Series as Series,
    filter_series as filter_series,
    highest_snr_in_bins as highest_snr_in_bins,
    margin_bins as margin_bins,
    projected as projected,
    reaches as reaches,
)
from ._statistic import (
    MatchedFilter as MatchedFilter,
    amplitude_for_sigma as amplitude_for_sigma,
    bank_weights as bank_weights,
    corrected_for_skewness as corrected_for_skewness,
    expected_sigma as expected_sigma,
    filter_weights as filter_weights,
    rough_sigma as rough_sigma,
    statistic_for_sigma as statistic_for_sigma,
)
