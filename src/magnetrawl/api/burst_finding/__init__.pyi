from ._nearest_burst import Found as Found, nearest_burst as nearest_burst
from ._off_source import OffSource as OffSource
