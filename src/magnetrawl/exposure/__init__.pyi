from ._collect import Exposures as Exposures, collect_exposure as collect_exposure, quiet_snr_ratio as quiet_snr_ratio
from ._coverage import Coverage as Coverage
from ._day import expose_day as expose_day
from ._visibility import HighActivityTime as HighActivityTime
