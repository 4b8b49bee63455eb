from ._bat_rates import rate_rows as rate_rows, rate_times_met as rate_times_met
from ._day import DayAnswers as DayAnswers, DaySearch as DaySearch
from .requests import (
    Part as Part,
    Question as Question,
    parse_time as parse_time,
    parts_by_day as parts_by_day,
    read_moment as read_moment,
    read_questions as read_questions,
    single_question as single_question,
    time_caveat as time_caveat,
    times_to_read as times_to_read,
    windows_on as windows_on,
)
from .results import (
    Answers as Answers,
    Gathered as Gathered,
    answer as answer,
    answer_lines as answer_lines,
    draw_answer as draw_answer,
    figure_data as figure_data,
    figure_numbers as figure_numbers,
    fitted_detectors as fitted_detectors,
    gather as gather,
    plain_rows as plain_rows,
    probability_text as probability_text,
    read_gathered as read_gathered,
    summary_lines as summary_lines,
)
from .upper_limits import HEADLINE as HEADLINE, LIMIT_DURATIONS_S as LIMIT_DURATIONS_S, LIMIT_SPECTRA as LIMIT_SPECTRA
from .windows import BurstSource as BurstSource
