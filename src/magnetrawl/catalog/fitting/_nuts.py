"""The optional sampler of the spectral fits: PyMC's No-U-Turn sampler (NUTS) on the JAX likelihood.

Each photon model is compiled once. For each new burst, only the data are replaced.

A model's unit cube has one coordinate from 0 to 1 for each parameter, which spans that parameter's prior.
"""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit, logit

from magnetrawl.catalog.fitting._fast_sampler import EDGE
from magnetrawl.catalog.fitting._likelihood import Spectrum, evaluate, log_likelihood
from magnetrawl.catalog.fitting._models import Model
from magnetrawl.config import Spectra
from magnetrawl.spectra import Posterior, diagnose

# The graph is one call into JAX, so users need no C++ compiler.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Op

_CHAINS, _TUNING, _DRAWS = 4, 100, 400
"""The number of chains, and each chain's numbers of tuning steps and of kept draws."""
_MAX_TREE_DEPTH = 7
_MAX_DIVERGENT_FRACTION = 0.02
"""A fit has not converged if the integration of NUTS's trajectory diverged in more than this fraction of the draws."""


@partial(jax.jit, static_argnums=0)
@partial(jax.value_and_grad, argnums=4)
def _log_posterior(model: Model, spectrum: Spectrum, centre: jax.Array, axes: jax.Array, point: jax.Array) -> jax.Array:
    """Return the log posterior at a point; the decorator adds its gradient.

    The point's coordinates are the logits of the unit cube, shifted by `centre` and scaled by `axes` so that the
    posterior is roughly a standard normal.
    """
    logits = centre + axes @ point
    cube = jax.nn.sigmoid(logits).clip(EDGE, 1 - EDGE)
    jacobian = jnp.sum(jax.nn.log_sigmoid(logits) + jax.nn.log_sigmoid(-logits))
    return log_likelihood(model, spectrum, cube) + model.log_prior(cube) + jacobian


class _LogPosterior(Op):
    """The PyTensor operation through which PyMC calls `_log_posterior`. `arguments` are all but the point."""

    itypes, otypes = (pt.dvector,), (pt.dscalar, pt.dvector)
    arguments: tuple[Any, ...] = ()

    def perform(self, node: Any, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        """Write the log posterior and its gradient at the input point into `outputs`."""
        for output, value in zip(outputs, _log_posterior(*self.arguments, inputs[0].astype(np.float32)), strict=True):
            output[0] = np.asarray(value, float)

    def L_op(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        """Tell PyTensor that the second output is the gradient of the first."""
        return [gradients[0] * outputs[1]]


class Nuts:
    """A NUTS sampler for one photon model, which is reused for every burst."""

    def __init__(self, model: Model) -> None:
        self._model, self._op = model, _LogPosterior()
        with pm.Model():
            pm.Potential("log_posterior", self._op(pm.Flat("point", shape=len(model.priors)))[0])
            self._step = pm.NUTS(target_accept=0.9, max_treedepth=_MAX_TREE_DEPTH, scaling=np.ones(len(model.priors)))

    def _chain(self, start: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        """Run one chain, and return its draws and its number of divergences, both after the tuning.

        The steps are taken here, because `pm.sample` would recompile the model for each burst.
        """
        self._step.set_rng(rng)
        self._step.reset_tuning()
        point, draws, divergences = {"point": start}, [], 0
        for iteration in range(_TUNING + _DRAWS):
            if iteration == _TUNING:
                self._step.stop_tuning()
            point, (statistics,) = self._step.step(point)
            draws.append(point["point"])
            divergences += statistics["diverging"] and iteration >= _TUNING
        return draws[_TUNING:], divergences

    def sample(self, spectrum: Spectrum, rough: Posterior, settings: Spectra, rng: np.random.Generator) -> Posterior:
        """Sample the posterior. The fast sampler's result, `rough`, supplies starting points, scale and maximum."""
        logits = logit(rough.points.reshape(-1, rough.points.shape[-1]))
        centre, axes = logits.mean(0), np.linalg.cholesky(np.atleast_2d(np.cov(logits.T)))
        self._op.arguments = self._model, spectrum, *jax.device_put((centre, axes))
        starts = np.linalg.solve(axes, (rng.choice(logits, _CHAINS) - centre).T).T
        draws, divergences = zip(*(self._chain(start, rng.spawn(1)[0]) for start in starts), strict=True)

        points = expit(centre + np.array(draws) @ axes.T).clip(EDGE, 1 - EDGE)
        effective_samples, r_hat = diagnose(points.transpose(2, 0, 1))
        converged = effective_samples >= settings.min_effective_samples and r_hat <= settings.max_r_hat
        return replace(
            rough,
            points=points,
            log_likelihood=np.asarray(evaluate(self._model, spectrum, points).log_likelihood),
            effective_samples=effective_samples,
            r_hat=r_hat,
            converged=converged and sum(divergences) <= _MAX_DIVERGENT_FRACTION * _CHAINS * _DRAWS,
        )
