from ._archive import (
    CLOCK_MARGIN_S as CLOCK_MARGIN_S,
    LONGEST_OBSERVATION as LONGEST_OBSERVATION,
    Archive as Archive,
    BatFile as BatFile,
    kind_of as kind_of,
    newest_calibration as newest_calibration,
    scaled_maps_among as scaled_maps_among,
)
from ._attitude import Attitude as Attitude
from ._auxiliary_files import DAY_S as DAY_S, AuxiliaryFiles as AuxiliaryFiles, Reader as Reader
from ._detectors import (
    IS_DETECTOR as IS_DETECTOR,
    SHAPE as SHAPE,
    read_working_detectors as read_working_detectors,
    without_hot_pixels as without_hot_pixels,
)
from ._event_file import read_events as read_events
from ._pending import mark_pending_data as mark_pending_data
from ._products import (
    SIMULATED_OBJECT as SIMULATED_OBJECT,
    TICK_S as TICK_S,
    Events as Events,
    Product as Product,
    ScaledMap as ScaledMap,
    counts_of as counts_of,
)
from ._rates import Rates as Rates
from ._scaled_maps import read_scaled_maps as read_scaled_maps
