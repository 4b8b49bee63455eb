from ._command_line import single_request as single_request
from ._day_window import (
    TIME_BINS_PER_S as TIME_BINS_PER_S,
    DayWindow as DayWindow,
    times_to_read as times_to_read,
    windows_by_day as windows_by_day,
    windows_on as windows_on,
)
from ._request import FollowUpRequest as FollowUpRequest
from ._rows import read_followup_requests as read_followup_requests
from ._times import parse_exact_time as parse_exact_time, parse_time as parse_time, time_caveat as time_caveat
