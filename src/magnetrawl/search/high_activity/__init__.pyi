from ._context import Context as Context
from ._flare import flare_statistics as flare_statistics
from ._pulsation import pulsation_statistics as pulsation_statistics
from ._saa_rise import saa_rise_statistics as saa_rise_statistics
