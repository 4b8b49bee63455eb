from ._assemble import FollowUpTables as FollowUpTables, assemble_results as assemble_results
from ._figure import draw_result as draw_result, figure_data as figure_data, figure_numbers as figure_numbers
from ._request_rows import (
    RequestRows as RequestRows,
    by_significance as by_significance,
    read_rows_by_request as read_rows_by_request,
    rows_by_request as rows_by_request,
    with_ranking_snr as with_ranking_snr,
)
from ._text import (
    fitted_detectors as fitted_detectors,
    plain_rows as plain_rows,
    probability_text as probability_text,
    result_lines as result_lines,
    summary_lines as summary_lines,
)
