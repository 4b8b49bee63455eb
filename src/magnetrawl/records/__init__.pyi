from ._background_history import BackgroundHistory as BackgroundHistory, history_intervals as history_intervals
from ._bank import BAND_EDGES_KEV as BAND_EDGES_KEV, Bank as Bank, read_bank as read_bank, write_bank as write_bank
from ._boxcar_counts import BoxcarCounts as BoxcarCounts
from ._boxcars import (
    COARSE_BINS_PER_S as COARSE_BINS_PER_S,
    FINE_BINS_PER_S as FINE_BINS_PER_S,
    SHORT_BINS_PER_S as SHORT_BINS_PER_S,
    Boxcar as Boxcar,
    is_short_binning as is_short_binning,
)
from ._compact import (
    CompactCutout as CompactCutout,
    cutout_writer as cutout_writer,
    read_compact_cutout as read_compact_cutout,
    read_cutouts as read_cutouts,
    read_cutouts_to_localize as read_cutouts_to_localize,
)
from ._count_spectrum import count_spectrum as count_spectrum
from ._cutouts import LOCALIZED_WIDTHS as LOCALIZED_WIDTHS, Cutout as Cutout
from ._fit_request import FitRequest as FitRequest, fit_requests as fit_requests
from ._gbm_skymap import write_gbm_skymap as write_gbm_skymap
from ._localized import Localized as Localized
from ._samples import samples_writer as samples_writer
