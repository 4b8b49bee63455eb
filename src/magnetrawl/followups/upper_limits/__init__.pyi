from ._atmosphere import (
    ColumnDensityBin as ColumnDensityBin,
    absorbed_area_cm2 as absorbed_area_cm2,
    column_densities_at as column_densities_at,
    column_density_bins as column_density_bins,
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
