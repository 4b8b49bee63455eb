"""The Poisson likelihood of a burst's counts (paper Eq. 2), for fits of a photon model that the user writes."""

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

    `Burst.likelihood` returns one. Call it with a photon flux in photons/cm²/s/keV at its `energies_kev`, averaged over
    the interval. The result is the log likelihood relative to a perfect fit, so minus twice that value is XSPEC's C
    statistic. It is a JAX function: `jax.jit`, `jax.grad` and `jax.vmap` apply, in the precision that JAX is set to.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> import numpy as np
    >>> run = mt.open_results("results/demo")
    >>> likelihood = run.burst(run.catalog["trigger_id"][0]).likelihood()
    >>> energy_kev = likelihood.energies_kev
    >>> flux = 50 / energy_kev * np.exp(-energy_kev / 30)  # Bremsstrahlung with kT = 30 keV.
    >>> likelihood.response.shape == (len(energy_kev), len(likelihood.channels))
    True
    >>> c_statistic = -2 * float(likelihood(flux))
    >>> c_statistic > 0
    True
    """

    interval_s: tuple[float, float]
    """The start and stop of the interval in which the photons were counted, in seconds from the burst's time."""
    energies_kev: np.ndarray
    """The photon energies at which a model must be evaluated, in keV, with shape (energies,)."""
    channels: pd.DataFrame
    """A table with one row for each fitted group of energy channels.

    Its columns are `detector`, `low_kev`, `high_kev`, the observed `counts` and the expected `background` counts.
    """
    response: np.ndarray
    """The counts that a flux of 1 photon/cm²/s/keV at each energy gives in the interval, allowing for dead time.

    Its shape is (energies, channel groups).
    """

    def expected_counts(self, flux: ArrayLike) -> jax.Array:
        """Fold a photon spectrum with the response, and add the background.

        Parameters
        ----------
        flux
            The photon flux at `energies_kev` in photons/cm²/s/keV, averaged over the interval, with shape (...,
            energies).

        Returns
        -------
        jax.Array
            The expected counts in each row of `channels`, with shape (..., channel groups).

        Raises
        ------
        InputError
            If the last axis of `flux` does not have the length of `energies_kev`.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> import numpy as np
        >>> run = mt.open_results("results/demo")
        >>> likelihood = run.burst(run.catalog["trigger_id"][0]).likelihood()
        >>> energy_kev = likelihood.energies_kev
        >>> flux = 50 / energy_kev * np.exp(-energy_kev / 30)  # Bremsstrahlung with kT = 30 keV.
        >>> likelihood.expected_counts(flux).shape == (len(likelihood.channels),)
        True
        """
        flux = jnp.asarray(flux)
        if flux.shape[-1:] != self.energies_kev.shape:
            cause = f"has the shape {flux.shape}: should hold a value for each of {len(self.energies_kev)} energies_kev"
            raise InputError("flux", cause)
        return flux @ jnp.asarray(self.response) + jnp.asarray(self.channels["background"].to_numpy())

    def __call__(self, flux: ArrayLike) -> jax.Array:
        """Return the log likelihood of a photon spectrum, relative to that of a perfect fit.

        Minus twice this value is XSPEC's C statistic.

        Parameters
        ----------
        flux
            The photon flux at `energies_kev` in photons/cm²/s/keV, averaged over the interval, with shape (...,
            energies).

        Returns
        -------
        jax.Array
            One value for each spectrum, with shape (...).

        Raises
        ------
        InputError
            If the last axis of `flux` does not have the length of `energies_kev`.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> import numpy as np
        >>> run = mt.open_results("results/demo")
        >>> likelihood = run.burst(run.catalog["trigger_id"][0]).likelihood()
        >>> energy_kev = likelihood.energies_kev
        >>> flux = 50 / energy_kev * np.exp(-energy_kev / 30)  # Bremsstrahlung with kT = 30 keV.
        >>> likelihood(np.stack([flux, 2 * flux, 4 * flux])).shape
        (3,)
        """
        return log_likelihood(jnp.asarray(self.channels["counts"].to_numpy(float)), self.expected_counts(flux))

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        counts, background = self.channels["counts"].sum(), self.channels["background"].sum()
        return {
            "interval": "{:.4g} to {:.4g} s".format(*self.interval_s),
            "detectors": " ".join(self.channels["detector"].unique()),
            "counts": f"{counts:,.0f} in {len(self.channels)} channel groups, over a background of {background:,.1f}",
        }
