from ._atmosphere import (
    Absorption as Absorption,
    absorption as absorption,
    is_mostly_absorbed as is_mostly_absorbed,
    transmission_toward as transmission_toward,
)
from ._model_fit import model_columns as model_columns, radius_columns as radius_columns
from ._peak_flux import peak_fluxes as peak_fluxes
from ._remarks import (
    SATURATED as SATURATED,
    goodness_columns as goodness_columns,
    position_columns as position_columns,
    start_columns as start_columns,
    warning_notes as warning_notes,
)
from ._saturation import (
    Saturation as Saturation,
    corrected_fluence as corrected_fluence,
    find_saturation as find_saturation,
)
