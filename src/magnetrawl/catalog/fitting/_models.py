"""The photon models with a run's priors. Both samplers work in the unit cube, which each maps onto its parameters."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.config import Spectra
from magnetrawl.spectra import PHOTON_MODELS, LogSpectrum, Prior, relative_photons


@dataclass(frozen=True)
class Model:
    name: str
    log_spectrum: LogSpectrum
    parameter_names: tuple[str, ...]
    priors: tuple[Prior, ...]

    def _mapped(self, cube: jax.Array) -> tuple[list[jax.Array], jax.Array]:
        """The parameters, and the log prior."""
        walked: dict[str, jax.Array] = {}
        log_prior = jnp.zeros(cube.shape[:-1])
        # A parameter that stays under another comes after it.
        for place, prior in sorted(enumerate(self.priors), key=lambda item: item[1].below is not None):
            low, high = prior[:2] if prior.shape == "linear" else np.log(prior[:2])
            width = high - low if prior.below is None else jnp.minimum(walked[prior.below], high) - low
            value = low + width * cube[..., place]
            walked[self.parameter_names[place]] = value
            log_prior += jnp.log(width) + (value if prior.shape == "uniform" else 0)
        parameters = [
            walked[name] if prior.shape == "linear" else jnp.exp(walked[name])
            for name, prior in zip(self.parameter_names, self.priors, strict=True)
        ]
        return parameters, log_prior

    def parameters(self, cube: jax.Array) -> list[jax.Array]:
        return self._mapped(cube)[0]

    def log_prior(self, cube: jax.Array) -> jax.Array:
        """The density in the cube, up to a constant."""
        return self._mapped(cube)[1]

    def photons(self, cube: jax.Array) -> jax.Array:
        return relative_photons(self.log_spectrum, *self.parameters(cube))


def with_priors(settings: Spectra) -> list[Model]:
    """Every photon model."""
    models = []
    for model in PHOTON_MODELS.values():
        names = tuple(parameter.name for parameter in model.parameters)
        priors = tuple(parameter.prior(settings) for parameter in model.parameters)
        models.append(Model(model.name, model.log_spectrum, names, priors))
    return models
