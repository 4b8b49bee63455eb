from ._description import BurstSource as BurstSource, Describer as Describer
from ._peaks import Event as Event
from ._window_search import Watch as Watch
