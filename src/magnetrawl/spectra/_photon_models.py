"""The photon models with which every burst is fitted (paper Sec. 6.1).

The fits, the catalog's columns and the manual's list of models all follow from these definitions. Each formula returns
the log of the photons per keV, up to a constant. Its docstring is printed in a table, and must stay on one line.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from magnetrawl.spectra._definition import LogSpectrum, Parameter, PhotonModel, Prior

PIVOT_KEV = 100.0
"""The energy at which the power laws are normalized."""
RADIUS_DISTANCE_KPC = 10.0
"""The distance to the source that a fit assumes when it gives the radius of a blackbody."""
_BLACKBODY_NORM_UNIT = "ph keV/(cm2 s)"

PHOTON_MODELS: dict[str, PhotonModel] = {}
"""All photon models by name, in the order of the catalog's columns."""


def photon_model(name: str, label: str, *parameters: Parameter, **more: Any) -> Callable[[LogSpectrum], LogSpectrum]:
    """Return a decorator that adds a formula to `PHOTON_MODELS`. `more` are further fields of `PhotonModel`."""

    def register(log_spectrum: LogSpectrum) -> LogSpectrum:
        if name in PHOTON_MODELS:
            raise ValueError(f"there is already a photon model called {name}")
        PHOTON_MODELS[name] = PhotonModel(name, label, parameters, log_spectrum, **more)
        return log_spectrum

    return register


_ALPHA = Parameter("alpha", "", lambda settings: Prior(*settings.alpha))
_EPEAK = Parameter("epeak", "keV", lambda settings: Prior(*settings.epeak_kev, settings.epeak_prior))


@photon_model("compt", "COMPT", _ALPHA, _EPEAK)
def log_comptonized(energy_kev: ArrayLike, alpha: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    """A power law with an exponential cut-off."""
    return log_power_law(energy_kev, alpha) - jnp.add(alpha, 2) * energy_kev / epeak_kev


@photon_model(
    "band", "Band", _ALPHA, Parameter("beta", "", lambda settings: Prior(*settings.beta, below="alpha")), _EPEAK
)
def log_band(energy_kev: ArrayLike, alpha: ArrayLike, beta: ArrayLike, epeak_kev: ArrayLike) -> jax.Array:
    """The Band function: two power laws, smoothly joined, for −2 ≤ α and β < α."""
    folding_kev = epeak_kev / jnp.maximum(jnp.add(alpha, 2), 1e-6)
    below_break_kev = jnp.minimum(energy_kev, jnp.maximum(jnp.subtract(alpha, beta), 1e-6) * folding_kev)
    # Below the break the last term is zero, and above it the first two are constant, so the function is continuous.
    return (
        alpha * jnp.log(below_break_kev / PIVOT_KEV)
        - below_break_kev / folding_kev
        + beta * jnp.log(energy_kev / below_break_kev)
    )


@photon_model(
    "bb2",
    "BB+BB",
    Parameter("kt_cool", "keV", lambda settings: Prior(*settings.blackbody_kt_kev, "log_uniform", below="kt_hot")),
    Parameter("kt_hot", "keV", lambda settings: Prior(*settings.blackbody_kt_kev, "log_uniform")),
    Parameter("frac_cool", "", lambda settings: Prior(0, 1)),
    norm_unit=_BLACKBODY_NORM_UNIT,
    blackbodies=(
        ("radius_cool", lambda kt_cool, kt_hot, frac_cool: frac_cool / kt_cool**4),
        ("radius_hot", lambda kt_cool, kt_hot, frac_cool: (1 - frac_cool) / kt_hot**4),
    ),
)
def log_two_blackbodies(
    energy_kev: ArrayLike, kt_cool_kev: ArrayLike, kt_hot_kev: ArrayLike, cool_fraction: ArrayLike
) -> jax.Array:
    """Two blackbodies, of which the cooler emits the fraction `frac_cool` of the energy flux."""
    cool, hot = jnp.divide(energy_kev, kt_cool_kev), jnp.divide(energy_kev, kt_hot_kev)
    # The hot blackbody's exponential is factored out of the sum, so that the sum cannot underflow.
    cool_term = cool_fraction * jnp.exp(hot - cool) / (jnp.power(kt_cool_kev, 4) * -jnp.expm1(-cool))
    hot_term = jnp.subtract(1, cool_fraction) / (jnp.power(kt_hot_kev, 4) * -jnp.expm1(-hot))
    return 2 * jnp.log(energy_kev) - hot + jnp.log(cool_term + hot_term)


@photon_model(
    "ottb", "OTTB", Parameter("kt", "keV", lambda settings: Prior(*settings.bremsstrahlung_kt_kev, "log_uniform"))
)
def log_bremsstrahlung(energy_kev: ArrayLike, kt_kev: ArrayLike) -> jax.Array:
    """Optically thin thermal bremsstrahlung."""
    return -jnp.log(jnp.divide(energy_kev, PIVOT_KEV)) - jnp.divide(energy_kev, kt_kev)


@photon_model(
    "bb",
    "BB",
    Parameter("kt", "keV", lambda settings: Prior(*settings.blackbody_kt_kev, "log_uniform")),
    norm_unit=_BLACKBODY_NORM_UNIT,
    blackbodies=(("radius", lambda kt: 1 / kt**4),),
)
def log_blackbody(energy_kev: ArrayLike, kt_kev: ArrayLike) -> jax.Array:
    """A blackbody."""
    ratio = jnp.divide(energy_kev, kt_kev)
    # The term in kT alone makes the bolometric energy flux the same at every temperature.
    return 2 * jnp.log(energy_kev) - 4 * jnp.log(kt_kev) - ratio - jnp.log(-jnp.expm1(-ratio))


@photon_model("pl", "PL", Parameter("alpha", "", lambda settings: Prior(*settings.power_law_alpha)))
def log_power_law(energy_kev: ArrayLike, alpha: ArrayLike) -> jax.Array:
    """A power law."""
    return jnp.multiply(alpha, jnp.log(jnp.divide(energy_kev, PIVOT_KEV)))
