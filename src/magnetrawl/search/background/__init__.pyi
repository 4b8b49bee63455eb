from ._excluded_bins import BACKGROUND_BINS_PER_S as BACKGROUND_BINS_PER_S, find_excluded_bins as find_excluded_bins
from ._rolling_fit import Background as Background, BinnedCounts as BinnedCounts, Rates as Rates
