from ._left_out import cuts_text as cuts_text, data_choice_text as data_choice_text
from ._news import announce_news as announce_news
from ._one_source import OneSource as OneSource
from ._summary import bad_files as bad_files, closing_lines as closing_lines
from ._time_budget import (
    days_without_usable_data as days_without_usable_data,
    reason_text as reason_text,
    time_by_day as time_by_day,
    time_by_reason as time_by_reason,
)
