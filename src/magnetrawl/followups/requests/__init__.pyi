from ._command_line import single_question as single_question
from ._day_window import (
    CELLS_PER_S as CELLS_PER_S,
    Part as Part,
    parts_by_day as parts_by_day,
    times_to_read as times_to_read,
    windows_on as windows_on,
)
from ._request import Question as Question
from ._rows import read_questions as read_questions
from ._times import parse_time as parse_time, read_moment as read_moment, time_caveat as time_caveat
