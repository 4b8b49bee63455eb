from ._boxcars import Scan as Scan
from ._chunk import READ_MARGIN_S as READ_MARGIN_S, SECTION_S as SECTION_S, Batch as Batch, Section as Section
from ._significance import (
    TOWARD_A_POSITION as TOWARD_A_POSITION,
    WHOLE_SKY as WHOLE_SKY,
    Chance as Chance,
    at_least_one as at_least_one,
    chance_of as chance_of,
)
from ._two_sources import (
    answering_event as answering_event,
    are_from_two_places as are_from_two_places,
    division_met as division_met,
)
