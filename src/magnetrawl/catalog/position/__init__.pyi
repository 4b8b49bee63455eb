from ._directions import Directions as Directions, possible_directions as possible_directions, spiral as spiral
from ._positions import (
    fit_positions as fit_positions,
    own_positions as own_positions,
    read_fit_positions as read_fit_positions,
)
