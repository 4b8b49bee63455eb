from ._cuts import passed_cuts as passed_cuts, select_magnetar_like as select_magnetar_like
from ._transients import (
    count_transients as count_transients,
    number_transients as number_transients,
    transient_rows as transient_rows,
    transients_of as transients_of,
)
