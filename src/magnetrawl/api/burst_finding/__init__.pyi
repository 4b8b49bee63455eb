from ._nearest_burst import FoundBurst as FoundBurst, nearest_burst as nearest_burst
from ._off_source import OffSource as OffSource
