from ._bat_rates import rate_rows as rate_rows, rate_times_met as rate_times_met
from ._day import DayResults as DayResults, DaySearch as DaySearch
from .requests import (
    DayWindow as DayWindow,
    FollowUpRequest as FollowUpRequest,
    parse_exact_time as parse_exact_time,
    parse_time as parse_time,
    read_followup_requests as read_followup_requests,
    single_request as single_request,
    time_caveat as time_caveat,
    times_to_read as times_to_read,
    windows_by_day as windows_by_day,
    windows_on as windows_on,
)
from .results import (
    FollowUpTables as FollowUpTables,
    RequestRows as RequestRows,
    assemble_results as assemble_results,
    draw_result as draw_result,
    figure_data as figure_data,
    figure_numbers as figure_numbers,
    fitted_detectors as fitted_detectors,
    plain_rows as plain_rows,
    probability_text as probability_text,
    read_rows_by_request as read_rows_by_request,
    result_lines as result_lines,
    rows_by_request as rows_by_request,
    summary_lines as summary_lines,
)
from .upper_limits import HEADLINE as HEADLINE, LIMIT_DURATIONS_S as LIMIT_DURATIONS_S, LIMIT_SPECTRA as LIMIT_SPECTRA
from .windows import BurstSource as BurstSource
