"""Draw the power-law slope of the fluence distribution, from its prior or from its posterior.

One PyMC model fits the independent slopes of all sources and episodes at once.

The number of bursts above a fluence S is N(>S) ∝ S^−slope. An episode is a series of one source's bursts without a long
gap.
"""

import logging
import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.stats import truncnorm

from magnetrawl.config import Rates
from magnetrawl.rates._fluences import SlopeStatistics
from magnetrawl.stats import generator

_CHAINS, _TUNING = 2, 400
"""The number of MCMC chains, and the tuning steps of each."""
_MAX_R_HAT = 1.1
"""Above this R-hat, which is near 1 if the chains agree, the log warns that the fit has not converged."""

log = logging.getLogger(__name__)


def prior_slopes(settings: Rates) -> np.ndarray:
    """Return `settings.draws` evenly spaced quantiles of the slope's truncated log-normal prior."""
    low, high = np.log(np.divide(settings.slope_range, settings.slope_prior)) / settings.slope_prior_scatter
    quantiles = (np.arange(settings.draws) + 0.5) / settings.draws
    return settings.slope_prior * np.exp(settings.slope_prior_scatter * truncnorm.ppf(quantiles, low, high))


def _model(slope_statistics: SlopeStatistics, settings: Rates) -> Any:
    """Build the PyMC model, which has one slope for each set of bursts in `slope_statistics`."""
    import pymc as pm

    lower, upper = np.log(settings.slope_range)
    with pm.Model() as model:
        log_slope = pm.TruncatedNormal(
            "log_slope",
            np.log(settings.slope_prior),
            settings.fit_prior_scatter,
            lower=lower,
            upper=upper,
            shape=len(slope_statistics.mean),
        )
        pm.Potential("fluences", slope_statistics.log_likelihood(log_slope))
    return model


def _sample(slope_statistics: SlopeStatistics, settings: Rates, seed: int) -> np.ndarray:
    """Sample the posterior, and return the logarithms of the slopes with shape (chains, draws, sets of bursts)."""
    # PyMC computes through JAX here, so users need no C++ compiler. It switches JAX to 64 bits, which is undone below.
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
    # Neither warning concerns users: one announces a future ArviZ, and the other is about C code that is not run.
    warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
    warnings.filterwarnings("ignore", "Loop fusion failed")
    import jax

    was_64_bit = jax.config.values["jax_enable_x64"]
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.WARNING)
    jax.config.update("jax_enable_x64", True)
    try:
        trace = pm.sample(
            -(-settings.draws // _CHAINS),
            tune=_TUNING,
            chains=_CHAINS,
            cores=1,
            model=_model(slope_statistics, settings),
            random_seed=generator(seed, "slopes"),
            progressbar=False,
            compute_convergence_checks=False,
            compile_kwargs={"mode": "JAX"},
        )
    finally:
        jax.config.update("jax_enable_x64", was_64_bit)
    return trace.posterior["log_slope"].to_numpy()


def fit_slopes(sets: Iterable[SlopeStatistics], settings: Rates, seed: int) -> dict[SlopeStatistics, np.ndarray]:
    """Return posterior draws of the slope for each distinct set of bursts. With no set, PyMC is not imported."""
    # A set of bursts is given by the three sums that determine its likelihood, so equal sets are fitted only once.
    distinct = sorted(set(sets))
    if not distinct:
        return {}
    from arviz_stats.base import array_stats

    log_slopes = _sample(SlopeStatistics(*np.transpose(distinct)), settings, seed).transpose(2, 0, 1)
    r_hat = np.max(array_stats.rhat(log_slopes))
    log.log(logging.INFO if r_hat <= _MAX_R_HAT else logging.WARNING, "the fit of slopes has R-hat %.3f", r_hat)
    return {sums: np.exp(draws.ravel()[: settings.draws]) for sums, draws in zip(distinct, log_slopes, strict=True)}
