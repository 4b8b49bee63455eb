from ._excess import Excess as Excess
from ._statistics import snr_above_higher_side as snr_above_higher_side, veto_statistics as veto_statistics
