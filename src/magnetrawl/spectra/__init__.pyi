from ._chains import (
    ARCHIVE_SIZE as ARCHIVE_SIZE,
    CHAINS as CHAINS,
    STEPS_PER_BATCH as STEPS_PER_BATCH,
    Chains as Chains,
    Posterior as Posterior,
)
from ._definition import LogSpectrum as LogSpectrum, Parameter as Parameter, PhotonModel as PhotonModel, Prior as Prior
from ._diagnostics import diagnose as diagnose
from ._likelihood import (
    best_amplitude as best_amplitude,
    log_likelihood as log_likelihood,
    profile_log_likelihood as profile_log_likelihood,
)
from ._models import (
    ERG_PER_KEV as ERG_PER_KEV,
    PHOTON_EDGES_KEV as PHOTON_EDGES_KEV,
    PHOTON_ENERGIES_KEV as PHOTON_ENERGIES_KEV,
    band_photons as band_photons,
    bremsstrahlung_photons as bremsstrahlung_photons,
    draw_spectra as draw_spectra,
    energy_erg as energy_erg,
    photons_in_band as photons_in_band,
    relative_photons as relative_photons,
    unit_photons as unit_photons,
)
from ._photon_models import PHOTON_MODELS as PHOTON_MODELS, RADIUS_DISTANCE_KPC as RADIUS_DISTANCE_KPC
from ._profiles import profiles as profiles
