from ._description import BurstSource as BurstSource, Describer as Describer
from ._peaks import Candidate as Candidate
from ._window_search import WindowSearch as WindowSearch
