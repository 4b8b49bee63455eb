from ._boxcars import Scan as Scan
from ._chunk import CHUNK_S as CHUNK_S, READ_MARGIN_S as READ_MARGIN_S, Chunk as Chunk, ChunkBatch as ChunkBatch
from ._significance import (
    TOWARD_A_POSITION as TOWARD_A_POSITION,
    WHOLE_SKY as WHOLE_SKY,
    FalseAlarms as FalseAlarms,
    at_least_one as at_least_one,
    expected_false_alarms as expected_false_alarms,
)
from ._two_sources import (
    are_from_two_positions as are_from_two_positions,
    division_met as division_met,
    reported_candidate as reported_candidate,
)
