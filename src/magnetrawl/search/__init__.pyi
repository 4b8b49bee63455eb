from ._chunk import ChunkSearch as ChunkSearch, Detection as Detection
from ._day import (
    REACH_S as REACH_S,
    DayResult as DayResult,
    chunk_spans as chunk_spans,
    read_chunk as read_chunk,
    search_day as search_day,
)
from .background import BACKGROUND_BINS_PER_S as BACKGROUND_BINS_PER_S, find_excluded_bins as find_excluded_bins
from .data import (
    Recording as Recording,
    omission_notices as omission_notices,
    unrequested_day_row as unrequested_day_row,
    with_omissions as with_omissions,
    with_status as with_status,
    with_unrequested_time as with_unrequested_time,
)
from .directed import (
    TowardSource as TowardSource,
    direction_of as direction_of,
    minute_edges_met as minute_edges_met,
    population_of as population_of,
)
from .matched_filter import (
    MatchedFilter as MatchedFilter,
    Series as Series,
    amplitude_for_sigma as amplitude_for_sigma,
    corrected_for_skewness as corrected_for_skewness,
    expected_sigma as expected_sigma,
    filter_series as filter_series,
    highest_snr_in_bins as highest_snr_in_bins,
    statistic_for_sigma as statistic_for_sigma,
)
from .scan import (
    BLOCK_S as BLOCK_S,
    BOXCAR_MEASUREMENT as BOXCAR_MEASUREMENT,
    CONTEXT_S as CONTEXT_S,
    Scanner as Scanner,
    Trigger as Trigger,
    boxcar_families as boxcar_families,
    merge as merge,
    series_of as series_of,
)
from .templates import (
    DirectedTemplates as DirectedTemplates,
    Templates as Templates,
    cached_bank as cached_bank,
    searched_photons as searched_photons,
)
