from ._merge import Trigger as Trigger, merge as merge
from ._photons import Photons as Photons
from ._scanner import BOXCAR_MEASUREMENT as BOXCAR_MEASUREMENT, CONTEXT_S as CONTEXT_S, Scanner as Scanner
from ._series import BLOCK_S as BLOCK_S, boxcar_families as boxcar_families, series_of as series_of
from ._short_boxcars import measure_short_boxcars as measure_short_boxcars, without_showers as without_showers
