from ._burst import Burst as Burst
from ._burst_fit import BurstFit as BurstFit
from ._data import StoredData as StoredData
from ._likelihood import Likelihood as Likelihood
from ._read_burst import read_burst as read_burst
