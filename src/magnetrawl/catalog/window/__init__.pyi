from ._blocks import starts_of_blocks as starts_of_blocks
from ._extent import (
    Extent as Extent,
    found_extent as found_extent,
    given_extent as given_extent,
    join_notes as join_notes,
)
