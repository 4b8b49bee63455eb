"""The photon models, combined with the priors of a run.

Both samplers work in the unit cube, with one coordinate from 0 to 1 for each parameter. Each model maps the cube onto
the ranges of its priors.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, LogSpectrum, Prior, relative_photons


@dataclass(frozen=True)
class Model:
    """A photon model with its priors. The methods take points of the unit cube, (..., parameters)."""

    name: str
    log_spectrum: LogSpectrum
    parameter_names: tuple[str, ...]
    priors: tuple[Prior, ...]

    def _mapped(self, cube: jax.Array) -> tuple[list[jax.Array], jax.Array]:
        """Map points of the unit cube to the model's parameters, and return these with the log prior density."""
        coordinates: dict[str, jax.Array] = {}
        log_prior = jnp.zeros(cube.shape[:-1])
        # A parameter that must stay below another is mapped last, since its range depends on the other's value.
        for index, prior in sorted(enumerate(self.priors), key=lambda item: item[1].below is not None):
            low, high = prior[:2] if prior.shape == "linear" else np.log(prior[:2])
            width = high - low if prior.below is None else jnp.minimum(coordinates[prior.below], high) - low
            value = low + width * cube[..., index]
            coordinates[self.parameter_names[index]] = value
            # The prior's density in the cube is the Jacobian of this mapping. The shape `uniform` is flat in the
            # parameter but mapped through its logarithm, which adds `value`.
            log_prior += jnp.log(width) + (value if prior.shape == "uniform" else 0)
        parameters = [
            coordinates[name] if prior.shape == "linear" else jnp.exp(coordinates[name])
            for name, prior in zip(self.parameter_names, self.priors, strict=True)
        ]
        return parameters, log_prior

    def parameters(self, cube: jax.Array) -> list[jax.Array]:
        """Return one array for each parameter, in the parameter's own unit."""
        return self._mapped(cube)[0]

    def log_prior(self, cube: jax.Array) -> jax.Array:
        """Return the log of the prior density in the unit cube, up to a constant."""
        return self._mapped(cube)[1]

    def photons(self, cube: jax.Array) -> jax.Array:
        """Return the photons in each energy bin, (..., energies), with an arbitrary normalization."""
        return relative_photons(self.log_spectrum, *self.parameters(cube))


def with_priors(settings: Spectra) -> list[Model]:
    """Return every photon model, with the priors that the settings give it."""
    models = []
    for model in PHOTON_MODELS.values():
        names = tuple(parameter.name for parameter in model.parameters)
        priors = tuple(parameter.prior(settings) for parameter in model.parameters)
        models.append(Model(model.name, model.log_spectrum, names, priors))
    return models
