"""The six spectral models of the paper's table, with their priors.

Both samplers work in the unit cube, which each model maps onto its parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from magnetrawl.config._catalog import Spectra
from magnetrawl.spectra import _models as shapes
from magnetrawl.tables._catalog import MODEL_PARAMETERS


class Prior(NamedTuple):
    low: float
    high: float
    shape: Literal["linear", "log_uniform", "uniform"] = "linear"
    """The last two are for energies, and are both walked in the logarithm."""
    below: int | None = None
    """The place of a parameter that this one stays under."""


@dataclass(frozen=True)
class Model:
    name: str
    log_spectrum: Callable[..., jax.Array]
    priors: tuple[Prior, ...]

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return MODEL_PARAMETERS[self.name]

    def _mapped(self, cube: jax.Array) -> tuple[list[jax.Array], jax.Array]:
        walked: dict[int, jax.Array] = {}
        log_prior = jnp.zeros(cube.shape[:-1])
        for place, prior in sorted(enumerate(self.priors), key=lambda item: item[1].below is not None):
            low, high = prior[:2] if prior.shape == "linear" else np.log(prior[:2])
            width = high - low if prior.below is None else jnp.minimum(walked[prior.below], high) - low
            walked[place] = low + width * cube[..., place]
            log_prior += jnp.log(width) + walked[place] * (prior.shape == "uniform")
        return [
            walked[k] if each.shape == "linear" else jnp.exp(walked[k]) for k, each in enumerate(self.priors)
        ], log_prior

    def parameters(self, cube: jax.Array) -> list[jax.Array]:
        return self._mapped(cube)[0]

    def log_prior(self, cube: jax.Array) -> jax.Array:
        """The density in the cube, up to a constant."""
        return self._mapped(cube)[1]

    def photons(self, cube: jax.Array) -> jax.Array:
        return shapes.unit_photons(self.log_spectrum, *self.parameters(cube))


def six_models(settings: Spectra) -> tuple[Model, ...]:
    alpha, epeak = Prior(*settings.alpha), Prior(*settings.epeak_kev, settings.epeak_prior)
    kt = Prior(*settings.blackbody_kt_kev, "log_uniform")
    return (
        Model("pl", shapes.log_power_law, (Prior(*settings.power_law_alpha),)),
        Model("compt", shapes.log_comptonized, (alpha, epeak)),
        Model("bb", shapes.log_blackbody, (kt,)),
        Model("bb2", shapes.log_two_blackbodies, (kt._replace(below=1), kt, Prior(0, 1))),
        Model("ottb", shapes.log_bremsstrahlung, (Prior(*settings.bremsstrahlung_kt_kev, "log_uniform"),)),
        Model("band", shapes.log_band, (alpha, Prior(*settings.beta, below=0), epeak)),
    )
