"""A burst's likelihood for a photon model of the user's own."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax.typing import ArrayLike

from magnetrawl.api.common import Record
from magnetrawl.errors import InputError
from magnetrawl.spectra import log_likelihood


@dataclass(frozen=True, repr=False, eq=False)
class Likelihood(Record):
    """The Poisson likelihood of a burst's counts over a known background (paper Eq. 2).

    Call it with a photon flux at `energies_kev`. It works under `jax.jit`, `jax.grad` and `jax.vmap`, in the precision
    that JAX is set to.
    """

    interval_s: tuple[float, float]
    energies_kev: np.ndarray
    """The photon energies at which a model is evaluated, (energies,)."""
    channels: pd.DataFrame
    """One row for each fitted channel group: `detector`, `low_kev`, `high_kev`, `counts` and `background`."""
    response: np.ndarray
    """Counts in the interval for one photon/cm²/s/keV at each energy, with dead time, (energies, channel groups)."""

    def expected_counts(self, flux: ArrayLike) -> jax.Array:
        """Fold a photon flux with the response, and add the background.

        Parameters
        ----------
        flux
            The mean over the interval in photons/cm²/s/keV at `energies_kev`, (..., energies).

        Returns
        -------
        jax.Array
            Counts in each row of `channels`, (..., channel groups).
        """
        flux = jnp.asarray(flux)
        if flux.shape[-1:] != self.energies_kev.shape:
            cause = f"has the shape {flux.shape}: should hold a value for each of {len(self.energies_kev)} energies_kev"
            raise InputError("flux", cause)
        return flux @ jnp.asarray(self.response) + jnp.asarray(self.channels["background"].to_numpy())

    def __call__(self, flux: ArrayLike) -> jax.Array:
        """Give the log likelihood of a photon flux, relative to a perfect fit. Minus twice this is XSPEC's C statistic.

        Parameters
        ----------
        flux
            As for `expected_counts`.

        Returns
        -------
        jax.Array
            One value for each spectrum, (...).
        """
        return log_likelihood(jnp.asarray(self.channels["counts"].to_numpy(float)), self.expected_counts(flux))

    def _lines(self) -> dict[str, str]:
        counts, background = self.channels["counts"].sum(), self.channels["background"].sum()
        return {
            "interval": "{:.4g} to {:.4g} s".format(*self.interval_s),
            "detectors": " ".join(self.channels["detector"].unique()),
            "counts": f"{counts:,.0f} in {len(self.channels)} channel groups, over a background of {background:,.1f}",
        }
