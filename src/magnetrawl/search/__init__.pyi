from ._chunk import ChunkSearch as ChunkSearch, Detection as Detection
from ._day import (
    REACH_S as REACH_S,
    DayResult as DayResult,
    chunk_spans as chunk_spans,
    read_chunk as read_chunk,
    search_day as search_day,
)
from .background import CELLS_PER_S as CELLS_PER_S, find_loud_cells as find_loud_cells
from .data import (
    Recording as Recording,
    omission_notices as omission_notices,
    unasked_day as unasked_day,
    with_omissions as with_omissions,
    with_status as with_status,
    with_unasked_time as with_unasked_time,
)
from .directed import TowardSource as TowardSource, population_of as population_of
from .matched_filter import (
    MatchedFilter as MatchedFilter,
    Series as Series,
    amplitude_for_sigma as amplitude_for_sigma,
    corrected_for_skewness as corrected_for_skewness,
    expected_sigma as expected_sigma,
    filter_series as filter_series,
    loudest_in_cells as loudest_in_cells,
    statistic_for_sigma as statistic_for_sigma,
)
from .scan import (
    BLOCK_S as BLOCK_S,
    CONTEXT_S as CONTEXT_S,
    HIT as HIT,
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
