"""The records that define a photon model: its formula, its parameters and their priors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import jax
import numpy as np

from magnetrawl.config import Spectra

PHOTON_FLUX_DENSITY = "ph/(cm2 s keV)"

LogSpectrum = Callable[..., jax.Array]
"""A model's formula. It takes photon energies in keV and the model's parameters, which all broadcast together, and
returns the log of the photons per keV, up to an additive constant.
"""


class Prior(NamedTuple):
    """The prior of one parameter: its range, in the parameter's own unit, and its shape within that range."""

    low: float
    high: float
    shape: Literal["linear", "log_uniform", "uniform"] = "linear"
    """`linear` and `uniform` are both flat in the parameter, and `log_uniform` is flat in its logarithm. `uniform` and
    `log_uniform` are meant for energies: with them, the sampler steps in the logarithm.
    """
    below: str | None = None
    """The name of another parameter of the model, which this parameter may not exceed."""


class Parameter(NamedTuple):
    """One parameter of a photon model. It is an argument of the model's formula, after the photon energy."""

    name: str
    unit: str
    prior: Callable[[Spectra], Prior]
    """A function that returns the prior, given the section `spectra` of the config."""


@dataclass(frozen=True)
class PhotonModel:
    """The shape of a photon spectrum. The amplitude is not a parameter, because the fits maximize over it."""

    name: str
    """The short name with which the model's columns end, such as `compt`."""
    label: str
    """The name that figures and report pages show, such as `COMPT`."""
    parameters: tuple[Parameter, ...]
    log_spectrum: LogSpectrum
    norm_unit: str = PHOTON_FLUX_DENSITY
    """The unit of the normalization, the factor that turns the formula into photons/cm²/s/keV."""
    blackbodies: tuple[tuple[str, Callable[..., np.ndarray]], ...] = ()
    """One pair for each blackbody in the model: the name of its radius, and a function of the model's parameters that
    returns the factor in front of its E² / (exp(E/kT) − 1).
    """
