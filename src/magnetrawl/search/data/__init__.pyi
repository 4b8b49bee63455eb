from ._counts import Counts as Counts
from ._livetime import RaisedThreshold as RaisedThreshold, livetime_row as livetime_row
from ._recording import Recording as Recording
from ._slides import draw_offsets_s as draw_offsets_s, time_slid as time_slid
from ._status import (
    omission_notices as omission_notices,
    unrequested_day_row as unrequested_day_row,
    with_omissions as with_omissions,
    with_status as with_status,
    with_unrequested_time as with_unrequested_time,
)
