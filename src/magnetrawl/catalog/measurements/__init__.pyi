from ._atmosphere import (
    Absorption as Absorption,
    absorption as absorption,
    hides_behind_air as hides_behind_air,
    transmission_toward as transmission_toward,
)
from ._model_fit import model_columns as model_columns, radius_columns as radius_columns
from ._peak_flux import peak_fluxes as peak_fluxes
from ._remarks import (
    SATURATED as SATURATED,
    cautions as cautions,
    goodness_columns as goodness_columns,
    position_columns as position_columns,
    start_columns as start_columns,
)
from ._saturation import (
    Saturation as Saturation,
    corrected_fluence as corrected_fluence,
    find_saturation as find_saturation,
)
