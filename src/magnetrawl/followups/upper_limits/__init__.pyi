from ._atmosphere import (
    Stretch as Stretch,
    area_through_air_cm2 as area_through_air_cm2,
    columns_at as columns_at,
    stretches as stretches,
)
from ._limits import (
    LIMIT_NSIDE as LIMIT_NSIDE,
    UNIT_ERG_CM2 as UNIT_ERG_CM2,
    Sensitivity as Sensitivity,
    limits_erg_cm2 as limits_erg_cm2,
    penalty as penalty,
)
from ._sensitivity import sensitivity_at as sensitivity_at
from ._spectra import (
    CURVE_BAND_KEV as CURVE_BAND_KEV,
    HEADLINE as HEADLINE,
    LIMIT_DURATIONS_S as LIMIT_DURATIONS_S,
    LIMIT_SPECTRA as LIMIT_SPECTRA,
    erg_per_photon as erg_per_photon,
)
