from ._cuts import passed_cuts as passed_cuts, select_magnetar_like as select_magnetar_like
from ._transients import (
    count_events as count_events,
    event_rows as event_rows,
    events_of as events_of,
    number_events as number_events,
)
